package daemon

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/codriver-sim/codriver/"

// dependencies returns all that each package links, by its path in the module.
func dependencies(t *testing.T) map[string][]string {
	t.Helper()
	listing, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, module+"...").Output()
	if err != nil || !strings.Contains(string(listing), module+"sdk ") {
		t.Fatalf("listing the packages: %v", err)
	}
	all := map[string][]string{}
	for line := range strings.Lines(string(listing)) {
		packages := strings.Fields(line)
		all[strings.TrimPrefix(packages[0], module)] = packages[1:]
	}
	return all
}

func TestImportsRunOneWay(t *testing.T) {
	allowed := map[string][]string{
		"designs": {"surrogates"}, "plugins": {"sdk"}, "examples": {"sdk"},
		"daemon": {"designs", "surrogates", "plugins", "examples", "sdk", "state"},
	}
	for name, linked := range dependencies(t) {
		from, _, _ := strings.Cut(name, "/")
		for _, dependency := range linked {
			path, ours := strings.CutPrefix(dependency, module)
			to, _, _ := strings.Cut(path, "/")
			heavy := strings.Contains(dependency, "gonum") || strings.Contains(dependency, "bbolt")
			if (ours && to != from && to != "internal" && !slices.Contains(allowed[from], to)) || (from == "sdk" && heavy) {
				t.Errorf("%s depends on %s", name, dependency)
			}
		}
	}
}

// Data go from runs to the emulator, the goal and the planner, and never back. What only
// predicts needs nothing that runs a simulator, stores runs or reads workbooks.
func TestStatisticalHalfHasLayers(t *testing.T) {
	const internal = module + "daemon/internal/"
	running := []string{"grpc", "bbolt", "excelize", module + "examples", module + "plugins", module + "state", internal + "campaign"}
	all := dependencies(t)
	for name, barred := range map[string][]string{
		"daemon/surrogate":         running,
		"daemon/internal/problem":  append([]string{internal + "emulator"}, running...),
		"daemon/internal/emulator": running,
		"daemon/internal/analysis": running,
		"daemon/internal/export":   running,
		"daemon/internal/serve":    running,
		"daemon/internal/goal":     {internal + "planner"},
		"daemon/internal/report":   {internal + "planner"},
	} {
		if all[name] == nil {
			t.Errorf("there is no package %s", name)
		}
		for _, dependency := range all[name] {
			if slices.ContainsFunc(barred, func(part string) bool { return strings.Contains(dependency, part) }) {
				t.Errorf("%s depends on %s", name, dependency)
			}
		}
	}
}
