package cli

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/examples"
)

func initCommand() *cobra.Command {
	var (
		name string
		list bool
	)
	command := &cobra.Command{
		Use:   "init [DIR]",
		Short: "Write a commented campaign that runs as it is",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			all := examples.Campaigns()
			if list {
				w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
				for _, example := range all {
					fmt.Fprintf(w, "%s\t%s\n", example.Name, example.Summary)
				}
				return w.Flush()
			}
			at := slices.Index(exampleNames(), name)
			if at < 0 {
				return usagef("there is no example %q; did you mean %q? codriver init --list names them all", name, settings.Nearest(name, exampleNames()))
			}
			return writeExample(campaignArg(args), all[at])
		},
	}
	command.Flags().StringVar(&name, "example", "command", "the example `NAME` to write")
	command.Flags().BoolVar(&list, "list", false, "name the examples")
	_ = command.RegisterFlagCompletionFunc("example", func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		return exampleNames(), cobra.ShellCompDirectiveNoFileComp
	})
	return command
}

func exampleNames() (names []string) {
	for _, example := range examples.Campaigns() {
		names = append(names, example.Name)
	}
	return names
}

func writeExample(dir string, example examples.Campaign) error {
	var paths []string
	for _, file := range example.Files {
		path := filepath.Join(dir, file.Name)
		if _, err := os.Lstat(path); err == nil {
			return usagef("%s exists, and init overwrites nothing; name another folder", path)
		}
		paths = append(paths, path)
	}
	for i, file := range example.Files {
		mode := fs.FileMode(0o666)
		if strings.HasPrefix(file.Text, "#!") {
			mode = 0o777
		}
		if err := os.MkdirAll(filepath.Dir(paths[i]), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(paths[i], []byte(file.Text), mode); err != nil {
			return err
		}
	}
	say("Wrote %s. Next:\n  codriver check %[2]s --try\n  codriver run %[2]s", strings.Join(paths, ", "), quoteArgs([]string{dir}))
	return nil
}
