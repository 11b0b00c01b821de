package state

import (
	"cmp"
	"time"

	"github.com/codriver-sim/codriver/internal/field"
)

// Status is where a run stands.
type Status string

// The statuses of a run.
const (
	Queued    Status = "queued"
	Running   Status = "running"
	Done      Status = "done"
	Failed    Status = "failed"
	Cancelled Status = "cancelled"
)

// A Value is an output of one run: a number, or a field's numbers.
type Value = field.Value

// A Run is one input of the simulator, and what became of it. Values are in
// the user's units.
type Run struct {
	Number int    `json:"number"` // counts from 1, without gaps
	Status Status `json:"status"`
	// Inputs holds a float64 or a string for every input, fixed ones included.
	Inputs map[string]any `json:"inputs"`
	// Outputs is set once the run is done.
	Outputs map[string]Value `json:"outputs,omitempty"`
	// Reason says why the run failed or was cancelled.
	Reason string `json:"reason,omitempty"`
	// Origin says what chose the input: a design, a criterion, or "import".
	Origin string `json:"origin"`
	// Estimate is how good the surrogate was thought to be when it chose the input.
	Estimate *Estimate `json:"estimate,omitempty"`
	Attempts []Attempt `json:"attempts,omitempty"`
	// Excused counts the first attempts that no longer weigh against the run,
	// because the user asked for a retry or the set-up was at fault.
	Excused int `json:"excused,omitempty"`
	// Requested is set if the user asked for a retry, which needs no budget.
	Requested bool `json:"requested,omitempty"`
	// Seed is the simulator's. It is 0 for a run that has had no attempt, or that had its
	// first before seeds were stored.
	Seed int64 `json:"seed,omitempty"`
	// Setup is what a run that is done, or under way, was made with, if that is known.
	Setup *Setup `json:"setup,omitempty"`
	// Reservation is set while a queued run waits for an import, and not for a worker.
	// It is shared by the runs that were reserved together.
	Reservation string `json:"reservation,omitempty"`
	// Withdrawn holds the outputs that the user last took out of the data, and Voided
	// counts the first attempts, whose results no longer count.
	Withdrawn map[string]Value `json:"withdrawn,omitempty"`
	Voided    int              `json:"voided,omitempty"`
	// Amendment is the number of the last withdrawal, reservation or import that has
	// changed the run.
	Amendment int `json:"amendment,omitempty"`
}

// A Setup tells whether two runs were made alike.
type Setup struct {
	// Units are by the name of the input, output or axis.
	Units map[string]string `json:"units,omitempty"`
	// Digests has one for each setting and file of the simulator.
	Digests map[string]string `json:"digests,omitempty"`
}

// An Estimate is a point on a campaign's learning curve.
type Estimate struct {
	Runs   int                `json:"runs"` // that were fitted
	Errors map[string]float64 `json:"errors"`
	// Question and Figures are those of the fit.
	Question string    `json:"question,omitempty"`
	Figures  []float64 `json:"figures,omitempty"`
}

// Outcome is how an attempt ended. It is empty while the attempt is open.
type Outcome string

// The outcomes of an attempt.
const (
	Success     Outcome = "success"
	Failure     Outcome = "failure"     // the simulator failed on this input
	Unstartable Outcome = "unstartable" // the simulator could not be started
	Busy        Outcome = "busy"        // the simulator said "not now"
	Lost        Outcome = "lost"        // the worker, its machine or the folder went away
	Withdrawn   Outcome = "withdrawn"   // the daemon called it off
)

// An Attempt is one try at a run, in a run folder of its own.
type Attempt struct {
	Executor string `json:"executor"`
	// Name is unique, and is what a scheduler knows the attempt by.
	Name    string    `json:"name,omitempty"`
	Created time.Time `json:"created"`
	// Started is when a worker claimed the folder, by the worker's clock.
	Started time.Time `json:"started,omitzero"`
	Worker  string    `json:"worker,omitempty"`
	Seconds float64   `json:"seconds,omitempty"`
	Outcome Outcome   `json:"outcome,omitempty"`
	Reason  string    `json:"reason,omitempty"`
	// Stderr holds the simulator's last lines, if the attempt went wrong.
	Stderr string `json:"stderr,omitempty"`
	// Outputs holds a result that did not become the run's: it came second,
	// or an output's transform cannot take it.
	Outputs map[string]Value `json:"outputs,omitempty"`
	// Setup is what those outputs were made with.
	Setup *Setup `json:"setup,omitempty"`
	// Warning tells of something that may have spoilt the result.
	Warning string `json:"warning,omitempty"`
	// Abandoned marks an attempt that was closed without a final word from
	// its folder, where a result may therefore still appear.
	Abandoned bool `json:"abandoned,omitempty"`
}

// Progress is the state of the campaign as a whole.
type Progress struct {
	// Elapsed is the time for which a daemon has run, summed over restarts.
	Elapsed time.Duration `json:"elapsed"`
	// Finished is set once a daemon has seen the campaign to its end.
	Finished bool `json:"finished,omitempty"`
	Paused   bool `json:"paused,omitempty"`
	// Streak lists the runs that have gone wrong since the last success.
	Streak []int `json:"streak,omitempty"`
	// Halt says why the last daemon halted, if it did.
	Halt string `json:"halt,omitempty"`
	// Exhausted is set when every possible input has been run.
	Exhausted bool `json:"exhausted,omitempty"`
	// Accurate is set when the estimated errors have met their target.
	Accurate bool `json:"accurate,omitempty"`
}

// A Fit is a fitted model, from which its posterior can be restored.
type Fit struct {
	// Model names the model and its settings.
	Model string `json:"model"`
	// Data is a digest of the scaled data, and Runs the number of their rows.
	Data string `json:"data"`
	Runs int    `json:"runs"`
	// State is the model's own, in a format that the model versions.
	State []byte `json:"state"`
	// Errors holds each output's estimated RMSE over its standard deviation.
	Errors map[string]float64 `json:"errors,omitempty"`
	// Weights holds, for each output, the weight of each member of an ensemble.
	Weights map[string]map[string]float64 `json:"weights,omitempty"`
	// Answer is that of the campaign's goal, if it has one: a sentence, and a line for each warning.
	// Question is a digest of the goal, and Figures are a probability and its interval.
	Question string    `json:"question,omitempty"`
	Answer   string    `json:"answer,omitempty"`
	Figures  []float64 `json:"figures,omitempty"`
}

// Fits are the two fits that a campaign keeps. Either may be nil.
type Fits struct {
	// Chain is the fit that chose the latest input, and that the next
	// decision continues.
	Chain *Fit `json:"chain,omitempty"`
	// Cache is a fit made for any other purpose. It never affects a decision.
	Cache *Fit `json:"cache,omitempty"`
}

// A Snapshot is everything in a store.
type Snapshot struct {
	Progress Progress `json:"progress"`
	Runs     []Run    `json:"runs"` // run n is Runs[n-1]
	Fits     Fits     `json:"fits"`
}

// A Change is a set of records that are stored together or not at all. Each
// replaces its earlier version, and nil leaves a record as it is.
type Change struct {
	Progress *Progress
	Runs     []Run
	Fits     Fits
}

// Add puts a later change on top.
func (c *Change) Add(later Change) {
	c.Progress, c.Runs = cmp.Or(later.Progress, c.Progress), append(c.Runs, later.Runs...)
	c.Fits = Fits{Chain: cmp.Or(later.Fits.Chain, c.Fits.Chain), Cache: cmp.Or(later.Fits.Cache, c.Fits.Cache)}
}

// Empty reports whether there is nothing to store.
func (c Change) Empty() bool {
	return c.Progress == nil && len(c.Runs) == 0 && c.Fits == Fits{}
}
