package fidelity

import (
	"context"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates"
)

// A level holds the runs that were made at it.
type level struct {
	Model
	index, allRuns int
	rows           []int       // its runs among all
	inputs         [][]float64 // theirs, with the level
	width          int         // of a point
	// standardised has its runs without the level, and each output less its centre and over its spread.
	standardised     surrogates.Data
	centres, spreads []float64
	posterior        *surrogates.Posterior // of those, or nil if they are too few
	leftOut          func() (surrogates.Prediction, error)
}

func (m Model) newLevel(data surrogates.Data, index int) *level {
	l := &level{Model: m, index: index, allRuns: len(data.Inputs), width: len(data.Inputs[0])}
	for i, point := range data.Inputs {
		if m.levelOf(point) == index {
			l.rows, l.inputs = append(l.rows, i), append(l.inputs, slices.Clone(point))
			l.standardised.Inputs = append(l.standardised.Inputs, m.without([][]float64{point})...)
			l.standardised.Outputs = append(l.standardised.Outputs, slices.Clone(data.Outputs[i]))
		}
	}
	for output := range data.Outputs[0] {
		centre, spread := stat.MeanStdDev(array.Column(l.standardised.Outputs, output), nil)
		if len(l.rows) == 0 {
			centre = 0
		}
		if !(spread > 1e-12) {
			spread = 1 // that of all the runs
		}
		l.centres, l.spreads = append(l.centres, centre), append(l.spreads, spread)
	}
	for _, row := range l.standardised.Outputs {
		floats.Sub(row, l.centres)
		floats.Div(row, l.spreads)
	}
	l.leftOut = sync.OnceValues(func() (surrogates.Prediction, error) { return l.posterior.LeaveOneOut(context.Background(), nil) })
	return l
}

// values returns an output at the level's runs, in the units of all the runs.
func (l *level) values(output int) []float64 {
	values := array.Column(l.standardised.Outputs, output)
	floats.Scale(l.spreads[output], values)
	floats.AddConst(l.centres[output], values)
	return values
}

func (l *level) noise(output int) float64 {
	return l.posterior.Noise()[output] * l.spreads[output] * l.spreads[output]
}

// A stage is one output at the levels up to some level. Points at a higher one count as at that.
type stage interface {
	surrogates.Process
	surrogates.CrossValidator
}

// A single is the stage of a level that is fitted alone. It stands for all levels.
type single struct {
	*level
	output  int
	process surrogates.Process
}

func (l *level) alone(output int) *single { return &single{l, output, l.posterior.Mixture(output)} }

func (s *single) At(points [][]float64) (surrogates.View, error) {
	if err := array.Check(points, s.width); err != nil {
		return nil, err
	}
	view, err := s.process.At(s.without(points))
	if err != nil {
		return nil, err
	}
	spread := s.spreads[s.output]
	v := &singleView{base: view, scale: spread * spread, mean: slices.Clone(view.Mean(0)), variance: slices.Clone(view.Variance())}
	floats.Scale(spread, v.mean)
	floats.AddConst(s.centres[s.output], v.mean)
	floats.Scale(v.scale, v.variance)
	return v, nil
}

// LeaveOneOut has a value for each of all the runs. A run at another level gets this one's mean.
func (s *single) LeaveOneOut() (means [][]float64, variances []float64, _ error) {
	prediction, err := s.leftOut()
	if err != nil {
		return nil, nil, err
	}
	spread := s.spreads[s.output]
	mean, variances := slices.Repeat([]float64{s.centres[s.output]}, s.allRuns), slices.Repeat([]float64{1}, s.allRuns)
	for i, row := range s.rows {
		mean[row] += spread * prediction.Mean[i][s.output]
		variances[row] = spread * spread * prediction.Variance[i][s.output]
	}
	return [][]float64{mean}, variances, nil
}

type singleView struct {
	base           surrogates.View
	scale          float64
	mean, variance []float64
}

func (v *singleView) Mean(int) []float64 { return v.mean }

func (v *singleView) Variance() []float64 { return v.variance }

func (v *singleView) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	v.base.CovarianceTo(dst, other.(*singleView).base)
	dst.Scale(v.scale, dst)
}
