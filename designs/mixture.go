package designs

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
)

// mixture is the Gaussian process with the mean and covariance of one output's
// draws taken together. By the law of total covariance,
//
//	c(x, x′) = Σ weight·(scale·cᵢ(x, x′) + (mᵢ(x) − m(x))·(mᵢ(x′) − m(x′))).
type mixture struct {
	ctx     context.Context // of the one choice that the mixture lives for
	members []member
}

type member struct {
	process       surrogates.Process
	position      int // of the output among the draw's
	weight, scale float64
}

// mixtureTerm returns the term for one output.
func mixtureTerm(ctx context.Context, draws []surrogates.Draw, output int) term {
	m := &mixture{ctx: ctx}
	t := term{process: m, weight: 1, power: 1}
	var last surrogates.Draw
	for _, draw := range draws {
		j := slices.Index(draw.Outputs, output)
		if j < 0 || draw.Weights[j] == 0 {
			continue
		}
		m.members = append(m.members, member{draw.Process, j, draw.Weights[j], draw.Scales[j]})
		t.unit += draw.Weights[j] * draw.Scales[j]
		t.nugget += draw.Weights[j] * draw.Scales[j] * draw.Nugget
		last = draw
	}
	t.draws = len(m.members)
	if t.draws == 1 || t.unit == 0 {
		return drawTerm(last, t.unit)
	}
	return t
}

func (m *mixture) At(points [][]float64) (surrogates.View, error) {
	v := &mixtureView{
		members:    m.members,
		views:      make([]surrogates.View, len(m.members)),
		deviations: linalg.New(len(m.members), len(points)),
		mean:       make([]float64, len(points)),
		variance:   make([]float64, len(points)),
	}
	err := parallel.For(m.ctx, len(m.members), func(i int) (err error) {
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
	members        []member
	views          []surrogates.View
	deviations     linalg.Matrix // √weight·(mᵢ − m), a row per member
	mean, variance []float64
}

func (v *mixtureView) Mean(int) []float64 { return v.mean }

func (v *mixtureView) Variance() []float64 { return v.variance }

func (v *mixtureView) CovarianceTo(dst *mat.Dense, other surrogates.View) {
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
