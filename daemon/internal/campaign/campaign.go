// Package campaign reads campaign.toml. docs/campaign.md describes every key.
package campaign

import (
	"path/filepath"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/placeholder"
	"github.com/codriver-sim/codriver/plugins"
)

// FileName is the name of the campaign file in its folder.
const FileName = "campaign.toml"

// A Campaign is a valid campaign file, with its defaults filled in.
type Campaign struct {
	Place
	problem.Problem
	OnEvent []string

	Simulator Simulator
	Executor  Executor
	Model     emulator.Model
	Design    Design
	Goal      Goal
	Stop      Stop

	source    *settings.Document
	froms     map[string]from // by the output
	templates []plugins.Template
	formats   map[string][]placeholder.Format // in which each input is written
	sent      sending
	digests   *fileDigests
}

// A Place is where a campaign lives. It is all that is needed to reach its daemon.
type Place struct {
	File                   string // as the user would write it
	Dir, StateDir, RunsDir string // absolute
}

// StoreFile returns the path of the bbolt store.
func (p Place) StoreFile() string { return filepath.Join(p.StateDir, "state.db") }

// PrivateFile returns the path of one of the daemon's working files, none of
// which holds anything that cannot be made again.
func (p Place) PrivateFile(name string) string { return filepath.Join(p.StateDir, ".codriver", name) }

// Simulator is the [simulator] section.
type Simulator struct {
	plugins.Simulator // the part that each attempt freezes
	Retries           int
}

// Executor is the [executor] section.
type Executor struct {
	Kind         string
	Parallel     int
	Settle, Poll time.Duration
	FileEvents   bool
	Lease        time.Duration
	Batch        plugins.Batch
	Patience     time.Duration
	QueuePoll    time.Duration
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
	Runs      int
	Error     float64
	Time      time.Duration
	Failures  int
	Cost      float64 // in runs at the last level
	Precision float64 // of a goal's answer
}

// Sources returns the files from which the campaign was read.
func (c *Campaign) Sources() []string {
	files := []string{c.resolve(filepath.Base(c.File)), c.Design.Table}
	if c.Goal.match != "" {
		files = append(files, c.resolve(c.Goal.match))
	}
	for _, template := range c.Simulator.Templates {
		files = append(files, c.resolve(template))
	}
	for _, axis := range c.Axes {
		if axis.PointsFile != "" {
			files = append(files, c.resolve(axis.PointsFile))
		}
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

// ErrorAt returns an error about a key of the campaign file.
func (c *Campaign) ErrorAt(key, format string, args ...any) error {
	return c.source.ErrorAt(key, format, args...)
}
