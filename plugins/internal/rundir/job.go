package rundir

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/placeholder"
	"github.com/codriver-sim/codriver/internal/table"
)

// formatVersion covers all of codriver's own files in a folder. It rises
// whenever an older codriver would misread them. A job gets the lowest that it needs.
const formatVersion = 2

// maxValues is more than any campaign lets one output have.
const maxValues = 1 << 30

// A Job is everything that an attempt needs, frozen when it is published, so
// that an edit of the campaign never changes a run under way.
//
// Package plugins exports it and its parts, methods included. So what only the
// packages in here need of them is a function.
type Job struct {
	Format int `json:"format"`
	ID
	Seed     int64     `json:"seed"`
	Origin   string    `json:"origin"`
	Created  time.Time `json:"created"`
	Executor string    `json:"executor"`
	// Name is what a scheduler knows the attempt by.
	Name  string `json:"name,omitempty"`
	Slurm Slurm  `json:"slurm,omitzero"`
	Batch Batch  `json:"batch,omitzero"` // under any other scheduler
	// Lease is how long a worker on another machine may be silent.
	Lease   time.Duration `json:"lease_ns,omitempty"`
	Inputs  []Input       `json:"inputs"`
	Outputs []Output      `json:"outputs"`
	// Axes are those of the fields that are read from a table.
	Axes []Axis `json:"axes,omitempty"`
	// Units are those that the campaign gives, by the name of the input, output or axis.
	Units map[string]string `json:"units,omitempty"`
	// Setup has a digest of each setting and file that decides the result.
	Setup map[string]string `json:"setup,omitempty"`
	// Slots is how many local runs may be under way at once.
	Slots     int       `json:"slots,omitempty"`
	Simulator Simulator `json:"simulator"`
	// Templates are filled in and written as the folder is published.
	Templates []Template `json:"-"`
}

// Slurm says how to submit a job to Slurm.
type Slurm struct {
	Sbatch []string `json:"sbatch,omitempty"`
	Setup  []string `json:"setup,omitempty"`
}

// An Input is the value of one input: a float64 or a string.
type Input struct {
	Name    string `json:"name"`
	Value   any    `json:"value"`
	Integer bool   `json:"integer,omitempty"`
	// Continuous is set if it has a range of real numbers, and Choice if it has choices.
	Continuous bool `json:"continuous,omitempty"`
	Choice     bool `json:"choice,omitempty"`
	// Whole is set if its choices, or its fixed value, are written as integers.
	Whole bool `json:"whole,omitempty"`
}

// IsInteger reports whether Dakota's files and the bridge give an input as an integer.
func IsInteger(input Input) bool { return input.Integer || (input.Choice && input.Whole) }

// An Axis is one direction of a field's grid.
type Axis struct {
	Name string `json:"name"`
	// Values are little-endian float64s.
	Values []byte `json:"values"`
	Log    bool   `json:"log,omitempty"`
	Time   bool   `json:"time,omitempty"`
	// Scattered nodes have named Coordinates, and Points holds those of each in turn. Values are their numbers.
	Coordinates []string `json:"coordinates,omitempty"`
	Points      []byte   `json:"points,omitempty"`
}

// An Output is a result that the simulator must give.
type Output struct {
	Name string `json:"name"`
	// A field has the names and lengths of its axes, and the Grid of its values.
	Axes  []string    `json:"axes,omitempty"`
	Shape field.Shape `json:"shape,omitempty"`
	Grid  string      `json:"grid,omitempty"`
	// From, if not nil, is where a command leaves it.
	From *Source `json:"from,omitempty"`
	// AxisColumns, if given, are the columns of that table that hold the axes. An empty
	// list takes the rows in their order.
	AxisColumns []table.Column `json:"axis_columns,omitzero"`
}

// A Source finds an output in a file of the simulator's own: by a pattern with
// one group, or in a table's column of that name or position.
type Source struct {
	File     string `json:"file"`
	Pattern  string `json:"pattern,omitempty"`
	Column   string `json:"column,omitempty"`
	Position int    `json:"position,omitempty"`
	// After and Before are patterns of the lines between which to read.
	After  string `json:"after,omitempty"`
	Before string `json:"before,omitempty"`
	// Reduce names how a scalar is made of several numbers, if not by taking the last.
	Reduce   string `json:"reduce,omitempty"`
	Resample bool   `json:"resample,omitempty"`
}

// A FailRule fails a run that leaves a line with the pattern in the file.
type FailRule struct {
	File    string `json:"file"`
	Pattern string `json:"pattern"`
}

// FileName returns the name in the run folder of the file of a source or a rule.
func FileName(file string) string {
	return cmp.Or(map[string]string{"stdout": StdoutFile, "stderr": StderrFile}[file], filepath.Clean(file))
}

// A Template is a file with placeholders for the inputs.
type Template struct {
	Name, Text string
	Mode       fs.FileMode
}

// Values returns the inputs by name.
func (j Job) Values() map[string]any {
	values := make(map[string]any, len(j.Inputs))
	for _, input := range j.Inputs {
		values[input.Name] = input.Value
	}
	return values
}

// Variables returns what the job's placeholders can name.
func Variables(j Job) placeholder.Variables {
	variables := placeholder.Variables{
		"run":  {Value: float64(j.Run), Whole: true},
		"seed": {Value: float64(j.Seed), Whole: true},
	}
	for _, in := range j.Inputs {
		variables[in.Name] = placeholder.Variable{Value: in.Value, Whole: in.Integer || in.Whole, Continuous: in.Continuous}
	}
	return variables
}

// lowestFormat returns 1 unless a worker that knows only that format would run the job
// wrongly, and without a word.
func lowestFormat(j Job) int {
	s := j.Simulator
	newer := s.Stdin != "" || s.Order != "" || s.FailOn != nil || s.Copy != nil
	for _, output := range j.Outputs {
		if from := output.From; from != nil {
			newer = newer || output.AxisColumns != nil || from.After != "" || from.Before != "" || from.Reduce != "" || from.Resample
		}
	}
	newer = newer || !slices.Contains([]string{"", "local", "directory", SlurmKind}, j.Executor)
	inputs := j.Values()
	for _, p := range Variables(j).Find(strings.Join(s.Command, "\n")) {
		newer = newer || p.Kind == placeholder.Expression || (p.Kind == placeholder.Name && inputs[p.Text] == nil)
	}
	if newer {
		return 2
	}
	return 1
}

// A Simulator says how to call the simulator. At most one of its first six
// fields is set. Relative paths start at the campaign's folder.
type Simulator struct {
	Command  []string `json:"command,omitempty"`
	Plugin   []string `json:"plugin,omitempty"`
	Builtin  string   `json:"builtin,omitempty"`
	Bridge   []string `json:"bridge,omitempty"`
	Matlab   string   `json:"matlab,omitempty"`
	UMBridge *Server  `json:"umbridge,omitempty"`

	// Format is empty for JSON, or Dakota or Aprepro.
	Format string `json:"format,omitempty"`
	// Order is CampaignOrder, or empty to group a Dakota driver's variables by type.
	Order string `json:"order,omitempty"`
	// Stdin names a file of the run folder.
	Stdin     string            `json:"stdin,omitempty"`
	FailOn    []FailRule        `json:"fail_on,omitempty"`
	Copy      []string          `json:"copy,omitempty"`
	Files     []string          `json:"files,omitempty"`
	Templates []string          `json:"templates,omitempty"`
	Options   map[string]any    `json:"options,omitempty"`
	Env       map[string]string `json:"env,omitempty"`
	Timeout   time.Duration     `json:"timeout_ns,omitempty"`

	LogLimit int64    `json:"log_limit,omitempty"`
	Clean    bool     `json:"clean,omitempty"`
	Keep     []string `json:"keep,omitempty"`
}

// The formats of a Dakota driver's parameters.
const (
	Dakota  = "dakota"
	Aprepro = "aprepro"
)

// CampaignOrder has a Dakota driver's variables in the order of the campaign's inputs.
const CampaignOrder = "campaign"

// A Server is a model that is served over UM-Bridge.
type Server struct {
	URL   string `json:"url"`
	Model string `json:"model"`
}

// HasAdapter reports whether a worker can run the simulator.
func (s Simulator) HasAdapter() bool {
	return len(s.Command) > 0 || s.IsPlugin() || IsBridged(s) || s.UMBridge != nil
}

// IsPlugin reports whether the simulator is a go-plugin, and so may describe itself.
func (s Simulator) IsPlugin() bool { return len(s.Plugin) > 0 || s.Builtin != "" }

// IsBridged reports whether the bridge serves the simulator.
func IsBridged(s Simulator) bool { return len(s.Bridge) > 0 || s.Matlab != "" }

// LinkName returns the name that an entry of Files has in a run folder: its
// own path if that stays inside the campaign, and else its last element.
func LinkName(file string) string {
	if filepath.IsLocal(file) {
		return filepath.Clean(file)
	}
	return filepath.Base(file)
}

// Job reads the folder's job.
func (f *Folder) Job() (Job, error) {
	job, err := readOwn[Job](f, jobFile)
	switch {
	case err != nil:
		return Job{}, err
	case job == nil:
		return Job{}, fmt.Errorf("%s has no %s, so codriver did not make it", f.Path(), jobFile)
	}
	return *job, nil
}

func (j Job) check() error {
	if j.Format < 1 || j.Format > formatVersion || j.Run < 1 || j.Attempt < 1 {
		return errors.New("it has no valid format, run and attempt")
	}
	for _, input := range j.Inputs {
		switch input.Value.(type) {
		case float64, string:
		default:
			return fmt.Errorf("the input %.80q has no value", input.Name)
		}
	}
	for _, output := range j.Outputs {
		size := 1
		for _, length := range output.Shape {
			if length < 1 || length > maxValues/size {
				return fmt.Errorf("the output %.80q has no valid shape", output.Name)
			}
			size *= length
		}
		if from := output.From; from != nil && from.Pattern == "" && from.Column == "" && from.Position < 1 {
			return fmt.Errorf("the output %.80q has neither pattern nor column", output.Name)
		}
	}
	for _, axis := range j.Axes {
		if len(axis.Values) < 16 || len(axis.Coordinates) > field.MostDimensions || len(axis.Points) != len(axis.Coordinates)*len(axis.Values) {
			return fmt.Errorf("the axis %.80q has no values", axis.Name)
		}
	}
	return nil
}
