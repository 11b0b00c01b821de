// Package campaign reads campaign.toml. docs/campaign.md describes every key.
package campaign

import (
	"path/filepath"
	"slices"
	"time"

	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/expression"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/placeholder"
	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/surrogates/kernel"
	"github.com/codriver-sim/codriver/surrogates/wami"
)

// FileName is the name of the campaign file in its folder.
const FileName = "campaign.toml"

// A Campaign is a valid campaign file, with its defaults filled in.
type Campaign struct {
	Place
	RunsDir string // absolute
	Name    string
	Seed    int64
	OnEvent []string

	Inputs    []Input
	Outputs   []Output
	Axes      []Axis
	Simulator Simulator
	Executor  Executor
	Model     Model
	Design    Design
	Stop      Stop

	source    *document
	templates []plugins.Template
	formats   map[string][]placeholder.Format // in which each input is written
	sent      sending
	digests   *fileDigests
}

// A Place is where a campaign lives. It is all that is needed to reach its daemon.
type Place struct {
	File          string // as the user would write it
	Dir, StateDir string // absolute
}

// StoreFile returns the path of the bbolt store.
func (p Place) StoreFile() string { return filepath.Join(p.StateDir, "state.db") }

// PrivateFile returns the path of one of the daemon's working files, none of
// which holds anything that cannot be made again.
func (p Place) PrivateFile(name string) string { return filepath.Join(p.StateDir, ".codriver", name) }

// An Input has bounds, or choices, or a fixed value. Choices and fixed values
// are float64s or strings.
type Input struct {
	Name, Unit   string
	Min, Max     float64
	Log, Integer bool
	Choices      []any
	Fixed        any
	// Whole is set if the file has the choices, or the fixed value, as integers.
	Whole bool
}

// An Output is one result of a run.
type Output struct {
	Name, Unit string
	Log        bool
	// AxisNames are the axes of a field, the slowest first. The rest follows
	// from them: their positions in the campaign's Axes, their lengths, and the
	// Grid of the output's values.
	AxisNames []string
	Axes      []int
	Shape     field.Shape
	Grid      string
	From      *plugins.Source // nil for the usual file
	// AxisColumns are the columns of From's table that hold the axes, if they are given.
	AxisColumns []table.Column
	// Formula, if not empty, computes the output, and the simulator is not asked for it.
	Formula string
	formula *expression.Expression
	// Unmodelled is set for an output that is only recorded.
	Unmodelled bool
}

// Simulator is the [simulator] section.
type Simulator struct {
	plugins.Simulator // the part that each attempt freezes
	Retries           int
	Noisy             bool
}

// Executor is the [executor] section.
type Executor struct {
	Kind         string
	Parallel     int
	Settle, Poll time.Duration
	FileEvents   bool
	Lease        time.Duration
	Slurm        plugins.SlurmOptions
	QueuePoll    time.Duration
}

// The kinds of model.
const (
	Auto    = "auto"
	GP      = "gp"
	DGP     = "dgp"
	DeepICM = "deepicm"
	WAMI    = "wami"

	Separable    = "separable"
	LMC          = "lmc"
	Nonseparable = "nonseparable"
)

// fieldModels treat the grid as part of the process, rather than by principal components.
var fieldModels = []string{Separable, LMC, Nonseparable}

// Model is the [model] section. A zero leaves the choice to the model.
type Model struct {
	Kind   string
	Kernel kernel.Kernel
	Nugget float64
	Warp   wami.Warp

	// These are for the deep models.
	Layers, Nodes int
	IdentityMean  bool
	Sweeps, Draws int

	// These are for the nonseparable model. Separable is an interaction fixed at 0.
	Rough, Separable bool
	Interaction      float64
}

// The kinds of initial design.
const (
	MaxPro  = "maxpro"
	Maximin = "maximin"
	Sobol   = "sobol"
)

// Design is the [design] section. A zero leaves the choice to the planner.
type Design struct {
	Initial     int
	InitialKind string
	Criterion   designs.Criterion
	Eta         int // for the criteria that use the gradient
	Candidates  int
	Table       string // the path of a table of the only inputs allowed
}

// Stop is the [stop] section. A zero is no limit.
type Stop struct {
	Runs     int
	Error    float64
	Time     time.Duration
	Failures int
}

// InputNames returns the names of all inputs, fixed ones too, in order.
func (c *Campaign) InputNames() []string {
	names := make([]string, len(c.Inputs))
	for i, input := range c.Inputs {
		names[i] = input.Name
	}
	return names
}

// Varying returns the inputs that are not fixed, which are those of a point.
func (c *Campaign) Varying() []Input {
	return slices.DeleteFunc(slices.Clone(c.Inputs), func(in Input) bool { return in.Fixed != nil })
}

// OutputNames returns the names of the outputs, in order.
func (c *Campaign) OutputNames() []string {
	names := make([]string, len(c.Outputs))
	for i, output := range c.Outputs {
		names[i] = output.Name
	}
	return names
}

// Sources returns the files from which the campaign was read.
func (c *Campaign) Sources() []string {
	files := []string{c.resolve(filepath.Base(c.File)), c.Design.Table}
	for _, template := range c.Simulator.Templates {
		files = append(files, c.resolve(template))
	}
	return files
}

// resolve makes a path of the campaign file absolute.
func (p Place) resolve(path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(p.Dir, path)
}
