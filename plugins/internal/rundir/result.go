package rundir

import (
	"fmt"
	"slices"
	"time"

	"github.com/codriver-sim/codriver/internal/durable"
	"github.com/codriver-sim/codriver/internal/field"
)

// Outcome is how an attempt ended.
type Outcome string

// The outcomes. Only a Failure says something about the input.
const (
	Success     Outcome = "success"
	Failure     Outcome = "failure"
	Unstartable Outcome = "unstartable"
	Busy        Outcome = "busy"
	Lost        Outcome = "lost"
	Withdrawn   Outcome = "withdrawn"
)

// A Result is the end of an attempt.
type Result struct {
	Outcome Outcome                `json:"outcome"`
	Outputs map[string]field.Value `json:"outputs,omitempty"`
	Reason  string                 `json:"reason,omitempty"`
	Stderr  string                 `json:"stderr,omitempty"` // the last lines, unless all went well
	// Warning tells of something that may have spoilt the result.
	Warning string    `json:"warning,omitempty"`
	Worker  string    `json:"worker,omitempty"`
	Started time.Time `json:"started"`
	Seconds float64   `json:"seconds"`
}

func (r Result) check() error {
	if !slices.Contains([]Outcome{Success, Failure, Unstartable, Busy, Lost, Withdrawn}, r.Outcome) {
		return fmt.Errorf("%.40q is no outcome", r.Outcome)
	}
	for name, value := range r.Outputs {
		if len(value.Numbers) == 0 {
			return fmt.Errorf("the output %.80q has no value", name)
		}
	}
	return nil
}

// Publish writes the worker's result. It holds the outputs themselves, so it
// cannot show up on a shared file system ahead of its data.
func (c *Claim) Publish(result Result) error {
	data, err := encode(result)
	if err != nil {
		return err
	}
	return durable.Replace(c.folder.root, resultFile, data)
}

// Result returns the worker's result, or nil if there is none yet.
func (f *Folder) Result() (*Result, error) { return readOwn[Result](f, resultFile) }
