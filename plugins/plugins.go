// Package plugins reaches a simulator. An [Executor] publishes run folders,
// gets workers to them and reads what comes back; [Work] is a worker.
//
// Workers, guardians and bundled simulators are further processes of the
// running program, so this package is of use only inside the codriver binary.
package plugins

import (
	"github.com/codriver-sim/codriver/internal/placeholder"
	"github.com/codriver-sim/codriver/plugins/internal/command"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
	"github.com/codriver-sim/codriver/plugins/internal/scheduler"
)

// The records of a run folder.
type (
	// An ID names an attempt, and prints as the name of its folder.
	ID = rundir.ID
	// A Job is everything that an attempt needs.
	Job = rundir.Job
	// An Input is the value of one input of a job.
	Input = rundir.Input
	// An Output is a result that a job asks for.
	Output = rundir.Output
	// A Source finds an output in a file of the simulator's own.
	Source = rundir.Source
	// An Axis is one direction of the grid of a field that is read from a table.
	Axis = rundir.Axis
	// A FailRule fails a run by a line in one of its files.
	FailRule = rundir.FailRule
	// A Template is a file with placeholders for the inputs.
	Template = rundir.Template
	// SlurmOptions say how to submit a job to Slurm.
	SlurmOptions = rundir.Slurm
	// Batch says how to submit a job to any scheduler.
	Batch = rundir.Batch
	// A Server is a model that is served over UM-Bridge.
	Server = rundir.Server
	// A Simulator says how to call the simulator.
	Simulator = rundir.Simulator
	// A Result is the end of an attempt.
	Result = rundir.Result
	// Progress is how far a simulator says that it has come.
	Progress = rundir.Progress
)

// The kinds of executor.
const (
	Local     = "local"
	Directory = "directory"
	Slurm     = "slurm"
)

// Schedulers returns the kinds of executor that submit jobs, Slurm among them.
func Schedulers() []string { return scheduler.Kinds() }

// SetBatch gives a job the options and the set-up of its scheduler.
func SetBatch(job *Job, batch Batch) {
	if job.Executor == Slurm {
		job.Slurm = SlurmOptions{Sbatch: batch.Submit, Setup: batch.Setup}
	} else if scheduler.Is(job.Executor) {
		job.Batch = batch
	}
}

// CheckOptions returns what is wrong with the options of a scheduler's submit command.
func CheckOptions(kind string, options []string) error { return scheduler.CheckOptions(kind, options) }

// The formats of a Dakota driver's parameters, and how they write a real number.
const (
	Dakota       = rundir.Dakota
	Aprepro      = rundir.Aprepro
	DakotaNumber = command.DakotaFormat
)

// Variables returns what a job's placeholders can name.
func Variables(job Job) placeholder.Variables { return rundir.Variables(job) }

// DakotaOrder returns a job's inputs as a Dakota driver gets them.
func DakotaOrder(job Job) []Input { return command.DakotaOrder(job) }

// LinkName returns the name that an entry of [Simulator].Files has in a run
// folder, and whether that name is free to use.
func LinkName(file string) (name string, free bool) {
	name = rundir.LinkName(file)
	return name, name != "." && name != ".." && name != "/" && !rundir.Reserved(name)
}
