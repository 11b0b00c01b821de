package emulator

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/nugget"
	"github.com/codriver-sim/codriver/surrogates"
)

// mostPending bounds the runs in flight that an outlook allows for.
const mostPending = 512

// An Outlook tells how much further runs would lower each output's variance, once those in flight
// are done. It takes each component's draws as one Gaussian process. Its points are encoded.
type Outlook struct {
	outputs int
	parts   []outlookPart
}

type outlookPart struct {
	process       surrogates.Process
	output        int // or −1, if it bears on all
	weight, noise float64
	pending       surrogates.View // nil if no run is in flight
	factor        linalg.Matrix   // of their covariance
}

// Outlook returns the outlook after runs at some points.
func (e *Emulator) Outlook(pending [][]float64) (*Outlook, error) {
	design, pending := e.posterior.Design(), pending[max(0, len(pending)-mostPending):]
	o := &Outlook{outputs: len(e.problem.Outputs), parts: make([]outlookPart, design.Outputs())}
	for _, draw := range design.Draws() {
		for j, k := range draw.Outputs {
			o.parts[k].noise += draw.Weights[j] * draw.Scales[j] * draw.Nugget
		}
	}
	for k := range o.parts {
		part := &o.parts[k]
		part.process, part.output, part.weight = design.Mixture(k), -1, 1
		if e.inner != nil {
			part.output, part.weight = e.inner.Components[k].Output, e.inner.Components[k].Weight
		}
		if len(pending) == 0 {
			continue
		}
		var err error
		if part.pending, err = part.process.At(pending); err != nil {
			return nil, err
		}
		part.factor = array.Packed(len(pending), len(pending))
		_, err = nugget.Tenfold(1).Raise(1e-14+1e-8*slices.Max(part.pending.Variance()), func(jitter float64) error {
			part.pending.CovarianceTo(part.factor.Dense(), part.pending)
			linalg.AddDiagonal(part.factor, part.noise+jitter)
			return linalg.Cholesky(part.factor)
		})
		if err != nil {
			return nil, err
		}
	}
	return o, nil
}

// A Sight is an outlook at some points.
type Sight struct {
	// Left is the share of each output's variance, at each point, that the runs in flight leave.
	Left [][]float64

	outlook   *Outlook
	views     []surrogates.View
	solved    []linalg.Matrix // the covariances with the pending runs, after a forward solve
	variances [][]float64     // that are left, by part
	totals    [][]float64     // the same by output
}

// At returns the sight of one or more points.
func (o *Outlook) At(points [][]float64) (*Sight, error) {
	s := &Sight{outlook: o, Left: array.Rows(o.outputs, len(points)), totals: array.Rows(o.outputs, len(points))}
	before := array.Rows(o.outputs, len(points))
	for _, part := range o.parts {
		view, err := part.process.At(points)
		if err != nil {
			return nil, err
		}
		solved, variances := array.Packed(part.factor.Rows, len(points)), make([]float64, len(points))
		if part.pending != nil {
			part.pending.CovarianceTo(solved.Dense(), view)
			linalg.Forward(part.factor, solved)
			linalg.ColumnSumSquares(variances, solved)
		}
		for i, variance := range view.Variance() {
			variances[i] = max(variance-variances[i], 1e-9*variance)
		}
		s.views, s.solved, s.variances = append(s.views, view), append(s.solved, solved), append(s.variances, variances)
		for j := range o.outputs {
			if part.output == j || part.output < 0 {
				floats.AddScaled(before[j], part.weight, view.Variance())
				floats.AddScaled(s.totals[j], part.weight, variances)
			}
		}
	}
	for j, totals := range s.totals {
		for i, total := range totals {
			s.Left[j][i] = total / cmp.Or(before[j][i], 1)
		}
	}
	return s, nil
}

// Explains returns the share of an output's variance at each point of another sight that a run at each of
// this one's would take away. It has a row for each of the latter.
func (s *Sight) Explains(other *Sight, output int) linalg.Matrix {
	shares, covariance := array.Packed(len(s.Left[0]), len(other.Left[0])), array.Packed(len(s.Left[0]), len(other.Left[0]))
	for k, part := range s.outlook.parts {
		if part.output != output && part.output >= 0 {
			continue
		}
		s.views[k].CovarianceTo(covariance.Dense(), other.views[k])
		if part.pending != nil {
			linalg.MulTransA(covariance, -1, s.solved[k], other.solved[k], 1)
		}
		for i, variance := range s.variances[k] {
			for r, c := range covariance.Row(i) {
				if total := other.totals[output][r]; total > 0 && variance > 0 {
					shares.Row(i)[r] += part.weight * min(c*c/(variance+part.noise), other.variances[k][r]) / total
				}
			}
		}
	}
	return shares
}
