package campaign

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/surrogates/kernel"
	"github.com/codriver-sim/codriver/surrogates/wami"
)

// Locate finds a campaign from its folder or its file. It succeeds even if the
// file is in the middle of an edit, so that a running daemon can be reached.
func Locate(path string) (Place, error) {
	place, _, err := locate(path)
	if place.Dir != "" {
		return place, nil
	}
	return place, err
}

func locate(path string) (Place, *document, error) {
	file := path
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		file = filepath.Join(path, FileName)
	}
	if _, err := os.Stat(file); errors.Is(err, fs.ErrNotExist) {
		return Place{}, nil, fileError(file, 0, "no such campaign; name a folder that has a %s, or make one with: codriver init DIR", FileName)
	}
	dir, err := filepath.Abs(filepath.Dir(file))
	if err != nil {
		return Place{}, nil, err
	}
	place := Place{File: file, Dir: dir, StateDir: dir}
	source, err := readDocument(file)
	if err == nil {
		stateDir, _ := source.values["state_dir"].(string)
		place.StateDir = place.resolve(stateDir)
	}
	return place, source, err
}

// Read reads a campaign from its folder or its file, as far as the file goes.
// [Campaign.Complete] must follow before inputs and outputs are used.
func Read(path string) (*Campaign, error) {
	place, source, err := locate(path)
	if err != nil {
		return nil, err
	}
	return decode(place, source)
}

func decode(place Place, source *document) (*Campaign, error) {
	r := &report{source: source}
	top := newSection(r, "", "", source.values)
	top.text("state_dir", "")
	c := &Campaign{
		Place:   place,
		RunsDir: place.resolve(top.text("runs_dir", "runs")),
		Name:    top.text("name", filepath.Base(place.Dir)),
		Seed:    get(top, "seed", 1, "a whole number", is[int64]),
		OnEvent: readCommandLine(top, "on_event"),

		Simulator: readSimulator(top.table("simulator")),
		Executor:  readExecutor(top.table("executor")),
		Model:     readModel(top.table("model")),
		Design:    readDesign(top.table("design"), place),
		Stop:      readStop(top.table("stop")),
		source:    source,
		digests:   &fileDigests{},
	}
	for _, s := range top.tables("input") {
		c.Inputs = append(c.Inputs, readInput(s))
	}
	for _, s := range top.tables("output") {
		c.Outputs = append(c.Outputs, readOutput(s))
	}
	c.Axes = readAxes(top)
	if len(r.problems) == 0 && !c.Simulator.IsPlugin() {
		c.checkVariables(r)
	}
	return c, r.err()
}

// ownOptions are those of sbatch that codriver sets itself, or cannot follow.
var ownOptions = regexp.MustCompile(`^(--(job-name|output|error|array|wrap|wait|test-only|clusters?|open-mode)(=|$)|-[JoeaWM])`)

func readExecutor(s section) Executor {
	executor := Executor{
		Kind:       s.oneOf("kind", plugins.Local, plugins.Slurm, plugins.Directory),
		Parallel:   s.count("parallel", 1, 1, 10_000),
		Settle:     s.duration("settle", time.Minute),
		Poll:       s.duration("poll", time.Second),
		FileEvents: s.flag("file_events", true),
		// NFS shows a change up to a minute late.
		Lease:     s.duration("lease", 3*time.Minute),
		QueuePoll: s.duration("queue_poll", 30*time.Second),
		Slurm: plugins.SlurmOptions{
			Sbatch: get(s, "sbatch", nil, `a list of options, such as ["--partition=short", "--time=2:00:00"]`, listOf(asText)),
			Setup:  get(s, "setup", nil, `a list of shell lines, such as ["module load matlab"]`, listOf(asText)),
		},
	}
	for i, option := range executor.Slurm.Sbatch {
		if ownOptions.MatchString(option) {
			s.fail("sbatch", "has %q, which codriver sets itself or cannot work with; remove it", option)
		} else if name, _, _ := strings.Cut(option, "="); (strings.HasPrefix(option, "-") && strings.Contains(name, " ")) ||
			(!strings.HasPrefix(option, "-") && (i == 0 || strings.Contains(executor.Slurm.Sbatch[i-1], "="))) {
			s.fail("sbatch", `has %q, and no shell reads it; write each option as one item, such as "--time=2:00:00"`, option)
		}
	}
	return executor
}

// modelKeys lists the kinds of model to which a key applies, if not to all.
var modelKeys = map[string][]string{
	"kernel": {GP, DGP, DeepICM, WAMI}, "warp": {WAMI}, "rough": {Nonseparable}, "interaction": {Nonseparable},
	"layers": {DGP}, "nodes": {DGP, DeepICM}, "prior_mean": {DGP, DeepICM},
	"sweeps": {DGP, DeepICM, Separable, LMC}, "draws": {DGP, DeepICM, Separable, LMC},
}

func readModel(s section) Model {
	model := Model{
		Kind:         s.oneOf("kind", Auto, GP, DGP, DeepICM, WAMI, Separable, LMC, Nonseparable),
		Kernel:       oneNamed(s, "kernel", kernel.Matern52, kernel.Matern32, kernel.Gaussian),
		Nugget:       s.positive("nugget"),
		Warp:         oneNamed(s, "warp", wami.Full, wami.Axial, wami.Linear),
		Layers:       s.count("layers", 0, 1, 3),
		Nodes:        s.count("nodes", 0, 1, 1000),
		IdentityMean: s.oneOf("prior_mean", "zero", "identity") == "identity",
		Sweeps:       s.count("sweeps", 0, 2, 10_000_000),
		Draws:        s.count("draws", 0, 1, 10_000),
		Rough:        s.flag("rough", false),
		Interaction:  s.number("interaction"),
	}
	model.Separable = s.has("interaction") && model.Interaction == 0
	if model.Interaction < 0 || model.Interaction > 1 {
		s.expect("interaction", "a number from 0 to 1")
	}
	for key, kinds := range modelKeys {
		if s.has(key) && !slices.Contains(kinds, model.Kind) {
			s.fail(key, "has no meaning for the model %q; remove it, or set kind = %q", model.Kind, kinds[0])
		}
	}
	for _, key := range []string{"nodes", "prior_mean"} {
		if s.has(key) && model.Layers == 1 {
			s.fail(key, "is for latent layers, and layers = 1 has none; remove one of the two")
		}
	}
	if kept := model.Sweeps - model.Sweeps/2; model.Sweeps > 0 && model.Draws > kept {
		s.fail("draws", "is %d, and the second half of %d sweeps has only %d; lower it, or raise sweeps", model.Draws, model.Sweeps, kept)
	}
	return model
}

func readDesign(s section, place Place) Design {
	design := Design{
		Initial:     s.count("initial", 0, 1, maxRuns),
		InitialKind: s.oneOf("initial_kind", Maximin, MaxPro, Sobol),
		Criterion:   oneNamed(s, "criterion", designs.ALC, designs.IMSE, designs.ALM, designs.SpaceFilling, designs.GNV, designs.IGNV, designs.IGNVPlugin),
		Eta:         s.count("eta", 0, 1, 2),
	}
	if s.has("eta") && !design.Criterion.UsesGradient() {
		s.fail("eta", "has no meaning for the criterion %q; remove it, or set criterion = %q, %q or %q",
			design.Criterion, designs.GNV, designs.IGNV, designs.IGNVPlugin)
	}
	if path, ok := s.values["candidates"].(string); ok {
		design.Table = place.resolve(path)
	} else {
		design.Candidates = s.count("candidates", 0, 1, 100_000)
	}
	return design
}

func readStop(s section) Stop {
	stop := Stop{Runs: s.count("runs", 0, 1, maxRuns), Error: s.positive("error"), Time: s.duration("time", 0)}
	if stop.Error >= 1 {
		s.expect("error", "a fraction of the output's spread, below 1; for 2%, write 0.02")
	}
	// A small budget must not be used up by a simulator that never works.
	failures := 10
	if stop.Runs > 0 {
		failures = max(3, min(failures, stop.Runs))
	}
	stop.Failures = s.count("failures", failures, 1, maxRuns)
	return stop
}

// oneNamed is oneOf for options that have names.
func oneNamed[T fmt.Stringer](s section, key string, options ...T) T {
	names := make([]string, len(options))
	for i, option := range options {
		names[i] = option.String()
	}
	return options[slices.Index(names, s.oneOf(key, names...))]
}
