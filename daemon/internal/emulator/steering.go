package emulator

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// Steering returns the posterior whose variance a run should lower, so that criteria work
// on the very error that stop.error measures. A log output is seen in the user's units, and
// one that is within its tolerance not at all. The posterior has no gradient.
func (e *Emulator) Steering(ctx context.Context) *surrogates.Posterior {
	design, _ := e.Design()
	if e.inner == nil {
		return design
	}
	settled := e.WithinTolerance(ctx)
	if !slices.Contains(settled, false) {
		clear(settled) // more runs are wanted all the same
	}
	draws := design.Draws()
	for i := range draws {
		draw := &draws[i]
		output := e.inner.Components[draw.Outputs[0]].Output
		switch s := e.scales[output]; {
		case len(draw.Outputs) > 1: // they share one covariance
		case settled[output]:
			draw.Process, draw.Scales[0] = linearised{draw.Process, 0, func(float64) (float64, float64) { return 0, 0 }}, 0
		case s.log && s.spread > 0 && len(e.problem.Outputs[output].Axes) == 0:
			draw.Process, draw.Nugget = linearised{draw.Process, draw.Nugget, e.exponential(output)}, 0
		}
	}
	steering, err := surrogates.NewPosterior(e.inner.Data, draws, nil)
	if err != nil {
		return design
	}
	return steering
}

// exponential returns the map, with its slope, from a log output in the model's units to
// the output over its standard deviation.
func (e *Emulator) exponential(output int) func(float64) (value, slope float64) {
	s, values := e.scales[output], make([]float64, len(e.runs))
	for i, run := range e.runs {
		values[i] = run.Outputs[e.problem.Outputs[output].Name].Numbers[0] / s.unit()
	}
	deviation := stat.StdDev(values, nil)
	return func(mean float64) (float64, float64) {
		value, _ := s.moments(mean, 0)
		return value / deviation, s.spread * value / deviation
	}
}

// linearised is a function of a process, linearised about the mean at each point. The
// noise is scaled likewise, and so is a part of the variance in place of a nugget.
type linearised struct {
	base   surrogates.Process
	nugget float64
	apply  func(float64) (value, slope float64)
}

type linearisedView struct {
	base                   surrogates.View
	nugget                 float64
	mean, variance, slopes []float64
}

func (p linearised) At(points [][]float64) (surrogates.View, error) {
	base, err := p.base.At(points)
	if err != nil {
		return nil, err
	}
	v := &linearisedView{base: base, nugget: p.nugget, mean: slices.Clone(base.Mean(0)), variance: slices.Clone(base.Variance())}
	v.slopes = make([]float64, len(points))
	for i := range points {
		v.mean[i], v.slopes[i] = p.apply(v.mean[i])
		v.variance[i] = (v.variance[i] + p.nugget) * (v.slopes[i] * v.slopes[i])
	}
	return v, nil
}

func (v *linearisedView) Mean(int) []float64 { return v.mean }

func (v *linearisedView) Variance() []float64 { return v.variance }

func (v *linearisedView) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	w, covariance := other.(*linearisedView), linalg.View(dst)
	v.base.CovarianceTo(dst, w.base)
	if v == w {
		linalg.AddDiagonal(covariance, v.nugget)
	}
	for i, slope := range v.slopes {
		floats.Mul(covariance.Row(i), w.slopes)
		floats.Scale(slope, covariance.Row(i))
	}
}
