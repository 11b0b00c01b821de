// Package examples holds the simulators that are built into codriver, and the
// campaigns that "codriver init" writes.
package examples

import (
	"embed"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/examples/darcy"
	"github.com/codriver-sim/codriver/examples/fem"
	"github.com/codriver-sim/codriver/examples/ode"
	"github.com/codriver-sim/codriver/examples/testfuncs"
	"github.com/codriver-sim/codriver/internal/testfunc"
	"github.com/codriver-sim/codriver/sdk"
)

// Files are named one by one, since a campaign that has been run in its folder leaves
// a store and programs there.
//
//go:embed calculix/campaign.toml calculix/job.inp
//go:embed command/campaign.toml command/simulate.sh
//go:embed cpp/campaign.toml cpp/Makefile cpp/model.cpp
//go:embed dakota/campaign.toml dakota/driver.sh
//go:embed darcy/campaign.toml fem/campaign.toml fem-field/campaign.toml ode/campaign.toml
//go:embed darcy-levels/campaign.toml fem-levels/campaign.toml
//go:embed fem-optimum/campaign.toml fem-probability/campaign.toml ode-match/campaign.toml ode-match/measured.csv
//go:embed matlab/campaign.toml matlab/oscillator.m
//go:embed ngspice/campaign.toml ngspice/filter.cir
//go:embed python/campaign.toml python/model.py
//go:embed umbridge/campaign.toml umbridge/server.py
var folders embed.FS

// kits names the file of the SDK that goes with an example.
var kits = map[string]string{"cpp": "cpp/codriver.hpp", "python": "python/codriver.py"}

// solvers holds the built-in simulators that are not test functions.
var solvers = map[string]func() sdk.Simulator{"darcy": darcy.Simulator, "fem": fem.Simulator, "ode": ode.Simulator}

// Builtins returns the names of the built-in simulators.
func Builtins() []string {
	names := slices.Sorted(maps.Keys(solvers))
	for _, function := range testfunc.All() {
		names = append(names, function.Name)
	}
	return names
}

// Builtin returns the built-in simulator of that name, and whether there is one.
func Builtin(name string) (sdk.Simulator, bool) {
	if simulator, ok := solvers[name]; ok {
		return simulator(), true
	}
	return testfuncs.Simulator(name)
}

// A Campaign is a folder that runs as it is.
type Campaign struct {
	Name    string
	Summary string // the first line of its campaign file
	Files   []File
}

// A File is part of a campaign.
type File struct {
	Name, Text string
}

// Campaigns returns the example campaigns.
func Campaigns() []Campaign {
	var campaigns []Campaign
	add := func(name string, files []File) {
		campaign := Campaign{Name: name, Files: files}
		for _, file := range files {
			if file.Name == "campaign.toml" {
				line, _, _ := strings.Cut(file.Text, "\n")
				campaign.Summary = strings.TrimPrefix(line, "# ")
			}
		}
		campaigns = append(campaigns, campaign)
	}
	// Reading what is embedded cannot fail.
	dirs, _ := folders.ReadDir(".")
	for _, dir := range dirs {
		var files []File
		entries, _ := folders.ReadDir(dir.Name())
		for _, entry := range entries {
			text, _ := fs.ReadFile(folders, path.Join(dir.Name(), entry.Name()))
			files = append(files, File{Name: entry.Name(), Text: string(text)})
		}
		if name, ok := kits[dir.Name()]; ok {
			text, _ := fs.ReadFile(sdk.Files(), name)
			files = append(files, File{Name: path.Base(name), Text: string(text)})
		}
		add(dir.Name(), files)
	}
	for _, function := range testfunc.All() {
		add(function.Name, []File{{Name: "campaign.toml", Text: campaignFile(function)}})
	}
	return campaigns
}

// campaignFile returns a campaign for a test function.
func campaignFile(function testfunc.Function) string {
	var text strings.Builder
	fmt.Fprintf(&text, "# %s\n#\n# The built-in plugin describes its own inputs and outputs; \"codriver check\" lists them.\n\n", function.Description)
	fmt.Fprintf(&text, "name = %q\nseed = 1\n\n[simulator]\nbuiltin = %[1]q\n", function.Name)
	if function.Noise > 0 {
		fmt.Fprintf(&text, "noisy = true    # each result has noise with a standard deviation of %v\n", function.Noise)
	}
	fmt.Fprintf(&text, "\n[stop]\nruns = %d\n", 30+5*len(function.Inputs))
	return text.String()
}
