package cli

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// The Makefile sets these through the linker.
var version, commit = "devel", "unknown"

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version, the commit and the vector instructions in use",
		Args:  cobra.NoArgs,
		Run: func(*cobra.Command, []string) {
			if info, ok := debug.ReadBuildInfo(); ok {
				for _, setting := range info.Settings {
					if setting.Key == "vcs.revision" {
						commit = fmt.Sprintf("%.12s", setting.Value)
					}
				}
			}
			fmt.Printf("codriver %s\ncommit   %s\nbuilt by %s for %s/%s\nvectors  %s\n",
				version, commit, runtime.Version(), runtime.GOOS, runtime.GOARCH, linalg.InstructionSet())
		},
	}
}
