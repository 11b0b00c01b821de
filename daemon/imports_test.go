package daemon

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func TestImportsRunOneWay(t *testing.T) {
	const module = "github.com/codriver-sim/codriver/"
	allowed := map[string][]string{
		"designs": {"surrogates"}, "plugins": {"sdk"}, "examples": {"sdk"},
		"daemon": {"designs", "surrogates", "plugins", "examples", "sdk", "state"},
	}
	listing, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, module+"...").Output()
	if err != nil || !strings.Contains(string(listing), module+"sdk ") {
		t.Fatalf("listing the packages: %v", err)
	}
	for line := range strings.Lines(string(listing)) {
		packages := strings.Fields(line)
		from, _, _ := strings.Cut(strings.TrimPrefix(packages[0], module), "/")
		for _, dependency := range packages[1:] {
			path, ours := strings.CutPrefix(dependency, module)
			to, _, _ := strings.Cut(path, "/")
			heavy := strings.Contains(dependency, "gonum") || strings.Contains(dependency, "bbolt")
			if (ours && to != from && to != "internal" && !slices.Contains(allowed[from], to)) || (from == "sdk" && heavy) {
				t.Errorf("%s depends on %s", packages[0], dependency)
			}
		}
	}
}
