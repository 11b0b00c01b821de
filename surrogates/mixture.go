package surrogates

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
)

// mixture is the process of [Posterior.Mixture]. By the law of total covariance,
//
//	c(x, x′) = Σ weight·(scale·cᵢ(x, x′) + (mᵢ(x) − m(x))·(mᵢ(x′) − m(x′))).
type mixture struct {
	members []component
}

type component struct {
	process       Process
	position      int // of the output among the draw's
	weight, scale float64
}

// Mixture returns the Gaussian process with the mean and covariance of one output's draws taken
// together, so that their disagreement counts as variance. Its scale is 1.
func (p *Posterior) Mixture(output int) Process {
	m := &mixture{}
	for _, draw := range p.draws {
		if j := slices.Index(draw.Outputs, output); j >= 0 && draw.Weights[j] > 0 {
			m.members = append(m.members, component{draw.Process, j, draw.Weights[j], draw.Scales[j]})
		}
	}
	return m
}

func (m *mixture) At(points [][]float64) (View, error) {
	v := &mixtureView{
		members:    m.members,
		views:      make([]View, len(m.members)),
		deviations: linalg.New(len(m.members), len(points)),
		mean:       make([]float64, len(points)),
		variance:   make([]float64, len(points)),
	}
	err := parallel.For(context.Background(), len(m.members), func(i int) (err error) {
		v.views[i], err = m.members[i].process.At(points)
		return err
	})
	if err != nil {
		return nil, err
	}
	for i, member := range m.members {
		linalg.Axpy(v.mean, member.weight, v.views[i].Mean(member.position))
	}
	for i, member := range m.members {
		deviation, root := v.deviations.Row(i), math.Sqrt(member.weight)
		for p, mean := range v.views[i].Mean(member.position) {
			deviation[p] = root * (mean - v.mean[p])
		}
		linalg.AddProducts(v.variance, deviation, deviation)
		linalg.Axpy(v.variance, member.weight*member.scale, v.views[i].Variance())
	}
	return v, nil
}

type mixtureView struct {
	members        []component
	views          []View
	deviations     linalg.Matrix // √weight·(mᵢ − m), a row per member
	mean, variance []float64
}

func (v *mixtureView) Mean(int) []float64 { return v.mean }

func (v *mixtureView) Variance() []float64 { return v.variance }

func (v *mixtureView) CovarianceTo(dst *mat.Dense, other View) {
	w := other.(*mixtureView)
	total := linalg.View(dst)
	linalg.MulTransA(total, 1, v.deviations, w.deviations, 0)
	part, release := array.Borrow(total.Rows, total.Cols)
	defer release()
	for i, member := range v.members {
		v.views[i].CovarianceTo(part.Dense(), w.views[i])
		for row := range total.Rows {
			linalg.Axpy(total.Row(row), member.weight*member.scale, part.Row(row))
		}
	}
}
