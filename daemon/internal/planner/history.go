package planner

import (
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/state"
	"github.com/codriver-sim/codriver/surrogates/failure"
)

// A history is the runs as points.
type history struct {
	emulator.Data
	// unseen are the inputs that gave no data, in order: the failed and the unfinished.
	unseen, unfinished [][]float64
}

func (p *Planner) history(runs []state.Run) (h history) {
	for _, run := range runs {
		point, ok := p.campaign.Point(run.Inputs)
		switch {
		case !ok:
		case run.Status == state.Cancelled && !givenUp(run):
			// Nothing is known at its input, so it may be chosen again.
		case run.Status == state.Done:
			outputs := p.campaign.WithFormulas(run).Outputs
			h.Done = append(h.Done, emulator.Run{Number: run.Number, Point: point, Outputs: outputs})
		case run.Status == state.Failed:
			h.unseen, h.Failed = append(h.unseen, point), append(h.Failed, point)
		default:
			h.unseen, h.unfinished = append(h.unseen, point), append(h.unfinished, point)
		}
	}
	return h
}

// givenUp reports whether a cancelled run ended by losing its workers. Its input
// may be what brings them down, so it is not chosen again.
func givenUp(run state.Run) bool {
	return len(run.Attempts) > run.Voided && run.Attempts[len(run.Attempts)-1].Outcome == state.Lost
}

// avoidFailures hands the failed runs over to the classifier, if there is one.
// Without it they stay pending, which lowers the variance around them and so
// keeps the next run away, also from places that do need one.
func (h history) avoidFailures(request *designs.Request, classifier *failure.Classifier) {
	if classifier == nil {
		return
	}
	request.Taken, request.Pending = slices.Concat(h.Points(), h.Failed), h.unfinished
	request.Success = func(points [][]float64) []float64 {
		chances := classifier.Chance(points)
		for i := range chances {
			chances[i] = 1 - chances[i]
		}
		return chances
	}
}
