package cli

import (
	"os"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

func TestManualHasEveryCommandAndFlag(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, command := range Root().Commands() {
		_, row, found := strings.Cut(string(manual), "\n| `"+command.Name())
		if row, _, _ = strings.Cut(row, "`"); !found {
			t.Errorf("the manual has no row for %s", command.Name())
		}
		command.Flags().VisitAll(func(flag *pflag.Flag) {
			if !flag.Hidden && !strings.Contains(row, "--"+flag.Name) {
				t.Errorf("the manual's row for %s has no --%s", command.Name(), flag.Name)
			}
		})
	}
}
