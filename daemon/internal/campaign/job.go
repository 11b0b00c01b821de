package campaign

import (
	"slices"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/plugins"
)

// maxSeed is the largest that LAMMPS takes, which is the narrowest range of the usual solvers.
const maxSeed = 900_000_000

// Seed31 returns the simulator's seed for a run that started before seeds were stored.
func (c *Campaign) Seed31(run int) int64 { return int64(c.SeedFor("simulator", run)%(1<<31-1)) + 1 }

// RunSeed returns the simulator's seed for a new run.
func (c *Campaign) RunSeed(run int) int64 { return (c.Seed31(run)-1)%maxSeed + 1 }

// Job returns the job of an attempt under the campaign's present settings.
func (c *Campaign) Job(id plugins.ID, values map[string]any) plugins.Job {
	job := plugins.Job{
		ID: id, Seed: c.RunSeed(id.Run), Executor: c.Executor.Kind, Lease: c.Executor.Lease, Inputs: c.jobInputs(values),
		Simulator: c.Simulator.Simulator, Templates: c.templates, Units: c.Units(), Setup: c.setupDigests(),
	}
	plugins.SetBatch(&job, c.Executor.Batch)
	if job.Executor == plugins.Local {
		job.Slots = c.Executor.Parallel
	}
	inTables := map[int]bool{}
	for _, out := range c.Simulated() {
		from := c.froms[out.Name]
		job.Outputs = append(job.Outputs, plugins.Output{
			Name: out.Name, Axes: out.AxisNames, Shape: out.Shape, Grid: out.Grid, From: from.source, AxisColumns: from.axisColumns,
		})
		for _, k := range out.Axes {
			inTables[k] = inTables[k] || (from.source != nil && from.source.Pattern == "")
		}
	}
	for k, axis := range c.Axes {
		if !inTables[k] {
			continue
		}
		written := plugins.Axis{Name: axis.Name, Values: field.Encode(axis.Values), Log: axis.Log, Time: axis.Time}
		if axis.Points != nil {
			written.Coordinates, written.Points = axis.Points.Names, field.Encode(axis.Points.Coordinates)
		}
		job.Axes = append(job.Axes, written)
	}
	return job
}

func (c *Campaign) jobInputs(values map[string]any) []plugins.Input {
	inputs := slices.Grow([]plugins.Input(nil), len(c.Inputs))
	for _, in := range c.Inputs {
		inputs = append(inputs, plugins.Input{
			Name: in.Name, Value: values[in.Name], Integer: in.Integer, Continuous: in.Continuous(), Choice: in.Choices != nil, Whole: in.Whole,
		})
	}
	return inputs
}
