package rundir

import (
	"time"

	"github.com/codriver-sim/codriver/internal/durable"
)

// SlurmKind is the scheduler whose jobs have their options under a key of its own.
const SlurmKind = "slurm"

// Batch says how to submit a job to a scheduler.
type Batch struct {
	Submit []string `json:"submit,omitempty"`
	Setup  []string `json:"setup,omitempty"`
}

// BatchOf returns how a job is submitted.
func BatchOf(j Job) Batch {
	if j.Executor == SlurmKind {
		return Batch{Submit: j.Slurm.Sbatch, Setup: j.Slurm.Setup}
	}
	return j.Batch
}

// A Submission is what is known of an attempt's way to a scheduler.
type Submission struct {
	// Tries counts the submissions that may have made a job. It rises before each.
	Tries int `json:"tries"`
	// Accepted is set once one has. JobID may be missing even then.
	Accepted bool   `json:"accepted,omitempty"`
	JobID    string `json:"id,omitempty"`
	// Gone is set once a job that was called off has left the queue. Another may then get its id.
	Gone bool `json:"gone,omitempty"`
}

func (Submission) check() error { return nil }

// SetSubmission replaces the record.
func (f *Folder) SetSubmission(s Submission) error {
	data, err := encode(s)
	if err != nil {
		return err
	}
	return durable.Replace(f.root, submittedFile, data)
}

// Submission returns the record. One that cannot be read, as the first release left it, stands for one try.
func (f *Folder) Submission() Submission {
	switch s, err := readOwn[Submission](f, submittedFile); {
	case err != nil:
		return Submission{Tries: 1}
	case s != nil:
		return *s
	}
	return Submission{}
}

// Ran returns the time from the claim to the last that a worker has written, by the file system's clock.
func (f *Folder) Ran() (ran time.Duration) {
	claim, err := f.root.Stat(claimFile)
	if err != nil {
		return 0
	}
	for _, name := range []string{heartbeatFile, resultFile} {
		if info, err := f.root.Stat(name); err == nil {
			ran = max(ran, info.ModTime().Sub(claim.ModTime()))
		}
	}
	return ran
}
