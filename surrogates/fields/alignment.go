package fields

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
)

const (
	// Curves are aligned only within these sizes, which bound the time and the memory.
	fewestAlignedRuns, mostAlignedRuns, mostAlignedNodes = 12, 1024, 2048

	// refinement is the number of aligned nodes for each of the axis. They span more, and
	// must not blur a stretched run.
	refinement = 4

	// Alignment is tried on at most trialRuns, and again once the runs have grown by a quarter.
	trialRuns = 128

	// alignedGain is the share of the mean squared error below which alignment is taken up.
	// It is kept as long as it gains anything.
	alignedGain = 0.7
)

// An alignment says where each run lies on the aligned axis.
type alignment struct {
	From  float64  `json:"from"` // the ends of that axis
	To    float64  `json:"to"`
	Rigid bool     `json:"rigid,omitzero"` // runs are only shifted
	Runs  []uint32 `json:"runs"`
	Moves []move   `json:"moves"`
}

func (a *alignment) curve(values []float64) curve {
	return curve{from: a.From, step: (a.To - a.From) / float64(len(values)-1), values: values}
}

// apply returns the output on the aligned axis. A nil alignment leaves it as it is.
func (a *alignment) apply(output Output) (Output, error) {
	if a == nil {
		return output, nil
	}
	const largest = 1e9
	possible := func(m move) bool { return math.Abs(m.Position) < largest && math.Abs(m.LogStretch) <= 4*largestStretch }
	if !alignable(output) || len(a.Moves) != len(output.Values) || len(a.Runs) != len(a.Moves) ||
		!(a.To-a.From > 1 && a.To-a.From < largest) || slices.ContainsFunc(a.Moves, func(m move) bool { return !possible(m) }) {
		return output, fmt.Errorf("%w: its alignment is not one of these runs", surrogates.ErrState)
	}
	return Output{Axes: output.Axes, Values: a.lineUp(output.Values)}, nil
}

func alignable(output Output) bool {
	nodes, runs := len(output.Values[0]), len(output.Values)
	return len(output.Axes) == 1 && nodes > fewNodes && nodes <= mostAlignedNodes &&
		runs >= fewestAlignedRuns && runs <= mostAlignedRuns
}

// realigned returns the layout with the alignment that suits the runs now, which may be none.
// If it gains or loses one, it forgets its components.
func (l layout) realigned(ctx context.Context, inputs [][]float64, output Output, keys []uint32) layout {
	before := l.Alignment
	switch runs := len(keys); {
	case !alignable(output):
		l.Alignment = nil
	case 4*runs >= 5*l.Tried || runs < l.Tried || (before != nil && len(before.Runs) != len(before.Moves)):
		l.Alignment, l.Tried = nil, runs
		lowest := trialError(ctx, inputs, output, nil)
		if before == nil {
			lowest *= alignedGain
		}
		// A stretch can also stand in for a peak's width, and then follows no smooth rule.
		for _, rigid := range []bool{true, false} {
			tried := newAlignment(output.Values, keys, rigid)
			if missed := trialError(ctx, inputs, output, tried); missed < lowest {
				l.Alignment, lowest = tried, missed
			}
		}
	case before != nil:
		l.Alignment = before.extended(output.Values, keys)
	}
	if _, err := l.Alignment.apply(output); err != nil {
		l.Alignment = nil
	}
	if (before == nil) != (l.Alignment == nil) {
		l.Runs, l.Components = nil, nil
	}
	return l
}

// trialError returns the squared leave-one-out error of a stationary process, with an alignment
// or without. It is infinite if there is none.
func trialError(ctx context.Context, inputs [][]float64, output Output, a *alignment) float64 {
	data, trial := Data{Outputs: []Output{{Axes: output.Axes}}}, layout{}
	if a != nil {
		trial.Alignment = &alignment{From: a.From, To: a.To}
	}
	for i := 0; i < len(inputs); i += 1 + (len(inputs)-1)/trialRuns {
		data.Inputs = append(data.Inputs, inputs[i])
		data.Outputs[0].Values = append(data.Outputs[0].Values, output.Values[i])
		if a != nil {
			trial.Alignment.Runs = append(trial.Alignment.Runs, a.Runs[i])
			trial.Alignment.Moves = append(trial.Alignment.Moves, a.Moves[i])
		}
	}
	b, _, err := newBasis(ctx, data.Outputs[0], keysOf(data.Inputs), trial, false)
	if err != nil {
		return math.Inf(1)
	}
	e := newExpansion(data, []*basis{b})
	e.scalar, err = gp.Model{Noisy: true}.Fit(ctx, e.scores, surrogates.FitOptions{})
	if err != nil {
		return math.Inf(1)
	}
	predictions, err := e.leaveOneOutTransformed(ctx, nil)
	if err != nil {
		return math.Inf(1)
	}
	distance := floats.Distance(slices.Concat(predictions[0].Mean...), slices.Concat(data.Outputs[0].Values...), 2)
	return distance * distance
}
