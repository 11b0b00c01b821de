package campaign

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/rows"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/plugins"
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

func locate(path string) (Place, *settings.Document, error) {
	file := path
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		file = filepath.Join(path, FileName)
	}
	if _, err := os.Stat(file); errors.Is(err, fs.ErrNotExist) {
		return Place{}, nil, settings.FileError(file, 0, "no such campaign; name a folder that has a %s, or make one with: codriver init DIR", FileName)
	}
	dir, err := filepath.Abs(filepath.Dir(file))
	if err != nil {
		return Place{}, nil, err
	}
	place := Place{File: file, Dir: dir, StateDir: dir, RunsDir: filepath.Join(dir, "runs")}
	source, err := readDocument(file)
	if err == nil {
		stateDir, _ := source.Values["state_dir"].(string)
		place.StateDir = place.resolve(stateDir)
		if runsDir, ok := source.Values["runs_dir"].(string); ok {
			place.RunsDir = place.resolve(runsDir)
		}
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

func decode(place Place, source *settings.Document) (*Campaign, error) {
	r := settings.NewReport(source)
	top := r.Top()
	top.Text("state_dir", "") // the place has both
	top.Text("runs_dir", "")
	c := &Campaign{
		Place:   place,
		Problem: problem.Read(top, filepath.Base(place.Dir)),
		OnEvent: readCommandLine(top, "on_event"),

		Simulator: readSimulator(top.Table("simulator")),
		Executor:  readExecutor(top.Table("executor")),
		Model:     emulator.ReadModel(top),
		Design:    readDesign(top.Table("design"), place),
		Goal:      readGoal(top.Table("goal")),
		Stop:      readStop(top.Table("stop")),
		source:    source,
		froms:     map[string]from{},
		digests:   &fileDigests{},
	}
	for i, s := range top.Tables("output") {
		if s.Has("from") {
			c.froms[c.Outputs[i].Name] = readFrom(s, c.Outputs[i])
		}
	}
	for i, axis := range c.Axes {
		if axis.PointsFile == "" || len(r.Problems) > 0 {
			continue
		} else if err := rows.ReadPoints(&c.Axes[i], place.resolve(axis.PointsFile)); err != nil {
			r.Add(fmt.Sprintf("axis.%d.points", i), "the points of axis %q: %v", axis.Name, err)
		}
	}
	if len(r.Problems) == 0 && !c.Simulator.IsPlugin() {
		c.check(r)
	}
	return c, r.Err()
}

// check checks what depends on all inputs and outputs being known.
func (c *Campaign) check(r *settings.Report) {
	if c.Check(r); len(r.Problems) == 0 {
		c.checkGoal(r)
	}
	criterion := c.Design.Criterion
	hasRange := slices.ContainsFunc(c.Varying(), func(in problem.Input) bool { return in.Choices == nil })
	_, level := c.Fidelity()
	switch {
	case level >= 0 && criterion != designs.ALC && criterion != designs.IMSE:
		r.Add("design.criterion", `design.criterion %q cannot weigh what a cheap level tells about the last; use "alc" or "imse"`, criterion)
	case !criterion.UsesGradient() || len(c.Varying()) == 0:
	case !hasRange:
		r.Add("design.criterion", `design.criterion %q follows the gradient, which choices do not have; give an input a min and max, or use "alc"`, criterion)
	case !c.Model.HasGradient():
		r.Add("design.criterion", `design.criterion %q follows the gradient, which the model %q does not give; use "alc", or another model`, criterion, c.Model.Kind)
	}
	if most := c.Model.MostRuns(c.Modelled()); most > 0 && c.Stop.Runs > most {
		r.Add("stop.runs", "the model %q takes %d runs of these outputs; lower stop.runs, or use another model", c.Model.Kind, most)
	}
	for i, out := range c.Outputs {
		if from := c.froms[out.Name]; from.source != nil && from.source.Resample && slices.ContainsFunc(out.Axes, func(k int) bool { return c.Axes[k].Points != nil }) {
			r.Add(fmt.Sprintf("output.%d.from", i), "resample is for a grid, and %q is on scattered points; have the solver write it at those", out.Name)
		}
	}
	c.checkAdapter(r)
}

func readExecutor(s settings.Section) Executor {
	executor := Executor{
		Kind:       s.OneOf("kind", append([]string{plugins.Local, plugins.Directory}, plugins.Schedulers()...)...),
		Parallel:   s.Count("parallel", 1, 1, 10_000),
		Settle:     s.Duration("settle", time.Minute),
		Poll:       s.Duration("poll", time.Second),
		FileEvents: s.Flag("file_events", true),
		// NFS shows a change up to a minute late.
		Lease:     s.Duration("lease", 3*time.Minute),
		QueuePoll: s.Duration("queue_poll", 30*time.Second),
		// Maintenance can take a weekend.
		Patience: s.Duration("patience", 72*time.Hour),
	}
	key := "submit"
	if s.Has("sbatch") {
		key = "sbatch"
	}
	lines := settings.ListOf(settings.AsText)
	executor.Batch = plugins.Batch{
		Submit: settings.Get(s, key, nil, `a list of options, such as ["--partition=short", "--time=2:00:00"]`, lines),
		Setup:  settings.Get(s, "setup", nil, `a list of shell lines, such as ["module load matlab"]`, lines),
	}
	switch submits := slices.Contains(plugins.Schedulers(), executor.Kind); {
	case s.Has("sbatch") && s.Has("submit"):
		s.Fail("sbatch", "is another name for executor.submit; keep one")
	case s.Has("sbatch") && submits && executor.Kind != plugins.Slurm:
		s.Fail("sbatch", "is for Slurm; give the options of %q as executor.submit", executor.Kind)
	case submits:
		if err := plugins.CheckOptions(executor.Kind, executor.Batch.Submit); err != nil {
			s.Fail(key, "%v", err)
		}
	}
	return executor
}

func readDesign(s settings.Section, place Place) Design {
	design := Design{
		Initial:     s.Count("initial", 0, 1, maxRuns),
		InitialKind: s.OneOf("initial_kind", Maximin, MaxPro, Sobol),
		Criterion:   settings.OneNamed(s, "criterion", designs.ALC, designs.IMSE, designs.ALM, designs.SpaceFilling, designs.GNV, designs.IGNV, designs.IGNVPlugin),
		Eta:         s.Count("eta", 0, 1, 2),
	}
	if s.Has("eta") && !design.Criterion.UsesGradient() {
		s.Fail("eta", "has no meaning for the criterion %q; remove it, or set criterion = %q, %q or %q",
			design.Criterion, designs.GNV, designs.IGNV, designs.IGNVPlugin)
	}
	if path, ok := s.Values["candidates"].(string); ok {
		design.Table = place.resolve(path)
	} else {
		design.Candidates = s.Count("candidates", 0, 1, 100_000)
	}
	return design
}

func readStop(s settings.Section) Stop {
	stop := Stop{Runs: s.Count("runs", 0, 1, maxRuns), Error: s.Positive("error"), Time: s.Duration("time", 0), Cost: s.Positive("cost"), Precision: s.Positive("precision")}
	if stop.Precision >= 1 {
		s.Expect("precision", "a fraction below 1; for 5%, write 0.05")
	}
	if s.Has("cost") && stop.Cost > 0 && (stop.Cost < 1 || stop.Cost > maxRuns) {
		s.Expect("cost", fmt.Sprintf("from 1 to %d runs at the last level", maxRuns))
	}
	if stop.Error >= 1 {
		s.Expect("error", "a fraction of the output's spread, below 1; for 2%, write 0.02")
	}
	// A small budget must not be used up by a simulator that never works.
	failures := 10
	if stop.Runs > 0 {
		failures = max(3, min(failures, stop.Runs))
	}
	stop.Failures = s.Count("failures", failures, 1, maxRuns)
	return stop
}

func readDocument(file string) (*settings.Document, error) {
	source, err := os.Open(file)
	if err != nil {
		return nil, settings.FileError(file, 0, "%v", errors.Unwrap(err))
	}
	defer source.Close()
	text, err := io.ReadAll(io.LimitReader(table.Decode(source), maxFileSize+1))
	switch {
	case err != nil:
		return nil, settings.FileError(file, 0, "%v", err)
	case len(text) > maxFileSize:
		return nil, settings.FileError(file, 0, "it is over %d MB, which is too large for a campaign file", maxFileSize>>20)
	}
	return settings.Parse(file, []byte(table.UnixLines(table.ToUTF8(string(text)))))
}
