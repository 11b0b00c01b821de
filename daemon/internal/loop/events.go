package loop

import (
	"time"

	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// An Event is something that has happened.
type Event interface {
	apply(*Loop)
}

type (
	// Start means that a daemon has taken over. Before it, the loop keeps the
	// records up to date, and starts nothing.
	Start struct{}

	// Tick means only that time has passed.
	Tick struct{}

	// Observed is a look at an attempt that is open or abandoned.
	Observed struct {
		ID plugins.ID
		plugins.Observation
	}

	// Found is a run folder that the store does not know.
	Found struct{ Job plugins.Job }

	// Overtaken forgets a run whose number the runs' folder has given to another.
	Overtaken struct{ Run int }
	// Planned answers a Plan. Inputs is nil if the surrogate is accurate
	// enough, or else if every input has been used.
	Planned struct {
		Accurate bool
		Run      int
		Inputs   map[string]any
		Origin   string
		Fit      *state.Fit // the chain that chose the inputs, if one did
		Took     time.Duration
	}

	// Fitted brings a fit that chose nothing, and answers a Refit. Fit may be nil.
	Fitted struct {
		Fit   *state.Fit
		Final bool // it answers a Refit
	}

	// Dropped answers a Plan or a Refit that an edit has overtaken.
	Dropped struct{}

	// Edited brings new rules.
	Edited struct{ Config Config }

	// Imported adds finished runs, numbered by [Loop.Admit].
	Imported struct{ Runs []state.Run }

	// Amended replaces runs, or adds them, as the user has asked. They come from
	// [Loop.Withdraw], [Loop.Reserve] or [Loop.Admit], and have their Amendment set.
	Amended struct{ Runs []state.Run }

	// Pause keeps further attempts from starting, also after a restart.
	Pause struct{}

	// Resume undoes Pause.
	Resume struct{}

	// Stop ends the daemon at the user's request.
	Stop struct{ Cancel bool }

	// Interrupt ends the daemon on a signal.
	Interrupt struct{}

	// Retry queues failed or cancelled runs again, and reserved ones for a worker. They must pass [Loop.CheckRetry].
	Retry struct{ Runs []int }
)

// An Action is work for the loop's caller.
type Action interface {
	action()
}

type (
	// Launch asks for the attempt's folder to be published and run. It is
	// repeated for every open attempt after a restart.
	Launch struct{ ID plugins.ID }

	// Cancel asks for the attempt's simulator to be ended, or never started.
	Cancel struct{ ID plugins.ID }

	// Ended tells that an attempt has closed, or has had a late result.
	Ended struct{ ID plugins.ID }

	// Plan asks for the inputs of the next run.
	Plan struct{}

	// Refit asks for a last fit to all the runs.
	Refit struct{}

	// Failed tells that a run has failed.
	Failed struct {
		Run    int
		Reason string
	}

	// Reached tells that the campaign has come to a stop rule, once for each time.
	Reached struct{ Reason string }

	// Rest tells that the campaign has finished, and the daemon stays.
	Rest struct{}

	// Exit ends the daemon.
	Exit struct{ State State }
)

func (Launch) action()  {}
func (Cancel) action()  {}
func (Ended) action()   {}
func (Plan) action()    {}
func (Refit) action()   {}
func (Failed) action()  {}
func (Reached) action() {}
func (Rest) action()    {}
func (Exit) action()    {}
