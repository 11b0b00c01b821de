package planner

import "github.com/codriver-sim/codriver/state"

// A history is the runs as points.
type history struct {
	done [][]float64
	runs []state.Run // of each point in done
	// unseen are the inputs that gave no data: the failed and the unfinished.
	unseen, failed, unfinished [][]float64
}

func (p *Planner) history(runs []state.Run) (h history) {
	for _, run := range runs {
		point, ok := p.campaign.Point(run.Inputs)
		switch {
		case !ok:
		case run.Status == state.Cancelled && !givenUp(run):
			// Nothing is known at its input, which must not be left as a gap.
		case run.Status == state.Done:
			h.done, h.runs = append(h.done, point), append(h.runs, p.whole.WithFormulas(run))
		case run.Status == state.Failed:
			h.unseen, h.failed = append(h.unseen, point), append(h.failed, point)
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
