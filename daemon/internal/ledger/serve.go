package ledger

import (
	"errors"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// A Verb is what a request asks for. Each can be repeated without harm, so a
// client that loses its daemon simply asks again.
type Verb string

// The verbs.
const (
	Status   Verb = "status"
	Snapshot Verb = "snapshot"
	Pause    Verb = "pause"
	Resume   Verb = "resume"
	Stop     Verb = "stop"
	Retry    Verb = "retry"
	Import   Verb = "import"
	Withdraw Verb = "withdraw"
	Reserve  Verb = "reserve"
	CacheFit Verb = "cache-fit"
)

// Writes reports whether the verb changes the campaign.
func (v Verb) Writes() bool { return v != Status && v != Snapshot }

// A Request is a command's question.
type Request struct {
	Verb    Verb
	Cancel  bool        `json:",omitempty"` // Stop
	Numbers []int       `json:",omitempty"` // Withdraw, and Retry, where none means every failed run
	Failed  bool        `json:",omitempty"` // Withdraw
	Known   int         `json:",omitempty"` // Reserve: the runs that there were when the inputs were chosen
	Source  string      `json:",omitempty"` // Import: the table. Reserve: a name for the request
	Rows    []state.Run `json:",omitempty"` // Import and Reserve
	Fit     *state.Fit  `json:",omitempty"` // CacheFit
}

// A Response is the answer to a request.
type Response struct {
	// Refusal is the text of a RequestError.
	Refusal string `json:",omitempty"`
	// Daemon tells whether a daemon answered.
	Daemon bool
	// Status is as of after the request.
	Status    loop.Status
	Snapshot  *state.Snapshot `json:",omitempty"` // Snapshot
	Cancelled []plugins.ID    `json:",omitempty"` // Stop
	Numbers   []int           `json:",omitempty"` // the runs that were changed or added; none for a Reserve that another has overtaken
	Filled    []int           `json:",omitempty"` // Import: those of them that were reserved
}

// A RequestError is a request that makes no sense, and has changed nothing.
type RequestError string

func (e RequestError) Error() string { return string(e) }

// Serve answers a request. An error is a fault, as for Apply.
func (l *Ledger) Serve(request Request) (Response, error) {
	var response Response
	err := l.Poll(false)
	if err == nil {
		response, err = l.serve(request)
	}
	if refusal := RequestError(""); errors.As(err, &refusal) {
		return Response{Refusal: refusal.Error()}, nil
	}
	response.Status = l.Status()
	return response, err
}

func (l *Ledger) serve(request Request) (response Response, err error) {
	switch request.Verb {
	case Status:
	case Snapshot:
		snapshot := l.Snapshot()
		response.Snapshot = &snapshot
	case Pause:
		l.log.Info().Msg("paused; running simulations go on, and codriver resume starts new ones")
		err = l.Apply(loop.Pause{})
	case Resume:
		l.log.Info().Msg("resumed")
		err = l.Apply(loop.Resume{})
	case Stop:
		if request.Cancel {
			response.Cancelled = l.loop.Open()
		}
		err = l.Apply(loop.Stop{Cancel: request.Cancel})
	case Retry:
		if response.Numbers = request.Numbers; len(request.Numbers) == 0 {
			response.Numbers = l.loop.Retriable()
		}
		if err := l.loop.CheckRetry(response.Numbers); err != nil {
			return response, RequestError(err.Error())
		}
		err = l.Apply(loop.Retry{Runs: response.Numbers})
	case Import:
		var added, filled []state.Run
		added, filled, err = l.importRows(request.Source, request.Rows)
		response.Numbers, response.Filled = numbersOf(slices.Concat(filled, added)), numbersOf(filled)
	case Withdraw:
		response.Numbers, err = l.withdraw(request.Numbers, request.Failed)
	case Reserve:
		response.Numbers, err = l.reserve(request)
	case CacheFit:
		err = l.Apply(loop.Fitted{Fit: request.Fit})
	default:
		err = RequestError(fmt.Sprintf("the daemon is an older codriver, which cannot %q; restart it", request.Verb))
	}
	return response, err
}

func numbersOf(runs []state.Run) (numbers []int) {
	for _, run := range runs {
		numbers = append(numbers, run.Number)
	}
	return numbers
}
