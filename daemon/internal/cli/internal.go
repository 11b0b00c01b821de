package cli

import (
	"github.com/codriver-sim/codriver/examples"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/sdk"
)

// serveInternal runs the subcommands with which codriver starts itself. They
// bypass cobra, since their arguments are a simulator's.
func serveInternal(args []string) (served bool, err error) {
	switch {
	case len(args) == 1 && args[0] == plugins.GuardCommand:
		return true, plugins.Guard()
	case len(args) > 0 && args[0] == plugins.BridgeCommand:
		return true, plugins.Bridge(args[1:])
	case len(args) == 2 && args[0] == plugins.BuiltinCommand:
		simulator, ok := examples.Builtin(args[1])
		if !ok {
			return true, usagef("this codriver has no built-in simulator %q", args[1])
		}
		sdk.Serve(simulator)
		return true, nil
	}
	return false, nil
}
