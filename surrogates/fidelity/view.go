package fidelity

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// A linkView is the mixture of a link's hypotheses at some points, by the law of total covariance.
type linkView struct {
	link       *link
	sites      sites
	below, own surrogates.View
	here       []float64 // 1 for a point at the link's level, and 0 for one below
	spreads    []float64 // of each point's unit
	branches   []branchView
	// deviations has √weight·(mean − the mixture's) for each branch, and then for the level alone.
	deviations     linalg.Matrix
	mean, variance []float64
}

type branchView struct {
	slopes []float64
	solved linalg.Matrix // the covariances with the runs after a forward solve, a column per point
}

func (l *link) At(points [][]float64) (_ surrogates.View, err error) {
	v := &linkView{link: l, mean: make([]float64, len(points)), variance: make([]float64, len(points))}
	if v.sites, v.below, err = l.sitesAt(points); err != nil {
		return nil, err
	}
	units := slices.Repeat([]unit{l.from}, len(points))
	v.here, v.spreads = make([]float64, len(points)), make([]float64, len(points))
	for i, point := range points {
		if l.levelOf(point) >= l.index {
			v.here[i], units[i] = 1, l.to
		}
		v.spreads[i] = units[i].spread
	}
	v.deviations = array.Packed(len(l.branches)+1, len(points))
	weights, toRuns := make([]float64, v.deviations.Rows), array.Packed(0, len(points))
	if len(l.y) > 0 && len(l.branches) > 0 {
		toRuns = l.errorsBetween(l.atRuns, v.below)
	}
	for k, b := range l.branches {
		weights[k] = b.Weight
		v.addBranch(b, v.deviations.Row(k), toRuns)
		for i, u := range units {
			v.deviations.Row(k)[i] = u.centre + u.spread*v.deviations.At(k, i)
		}
	}
	if weights[len(l.branches)] = l.aloneWeight; l.aloneWeight > 0 {
		if v.own, err = l.own.At(points); err != nil {
			return nil, err
		}
		for i, here := range v.here {
			from := []surrogates.View{v.below, v.own}[int(here)]
			v.deviations.Set(len(l.branches), i, from.Mean(0)[i])
			v.variance[i] += l.aloneWeight * from.Variance()[i]
		}
	}
	linalg.MulTransVec(v.mean, v.deviations, weights)
	for k, weight := range weights {
		deviation := v.deviations.Row(k)
		floats.Sub(deviation, v.mean)
		floats.Scale(math.Sqrt(weight), deviation)
		linalg.AddProducts(v.variance, deviation, deviation)
	}
	return v, nil
}

// addBranch sets a branch's standardised means, and adds its variances.
func (v *linkView) addBranch(b *branch, means []float64, toRuns linalg.Matrix) {
	l, count := v.link, len(means)
	view, explained := branchView{slopes: slices.Repeat([]float64{1}, count), solved: toRuns}, make([]float64, count)
	if len(l.y) > 0 {
		g := newGeometry(l.runs, v.sites, b.Lengths)
		view.solved = b.covariance(g, 1, l.runs.z, v.sites.z)
		for i, slope := range l.slopes(b, g, v.sites.z, view.solved) {
			view.slopes[i] += v.here[i] * (slope - 1)
		}
		for _, row := range array.RowsOf(view.solved) {
			floats.Mul(row, v.here)
		}
		addScaled(view.solved, toRuns, b.slopes, view.slopes)
		linalg.Forward(b.factor, view.solved)
		linalg.MulTransVec(means, view.solved, b.whitened)
		linalg.ColumnSumSquares(explained, view.solved)
	}
	floats.Add(means, v.sites.z)
	for i, slope := range view.slopes {
		prior := slope*slope*v.below.Variance()[i]/(l.from.spread*l.from.spread) + v.here[i]*(b.variance(v.sites.x.Row(i), v.sites.z[i])+l.roughness(b))
		v.variance[i] += b.Weight * v.spreads[i] * v.spreads[i] * max(prior-explained[i], 0)
	}
	v.branches = append(v.branches, view)
}

func (v *linkView) Mean(int) []float64 { return v.mean }

func (v *linkView) Variance() []float64 { return v.variance }

func (v *linkView) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	l, w, total := v.link, other.(*linkView), linalg.View(dst)
	linalg.MulTransA(total, 1, v.deviations, w.deviations, 0)
	errs, part := l.errorsBetween(v.below, w.below), array.Packed(total.Rows, total.Cols)
	times := func(factor float64, values []float64) []float64 {
		return floats.ScaleTo(make([]float64, len(values)), factor, values)
	}
	for k, b := range l.branches {
		part.Zero()
		addScaled(part, errs, v.branches[k].slopes, w.branches[k].slopes)
		if slices.Max(v.here) > 0 && slices.Max(w.here) > 0 {
			own := b.covariance(newGeometry(v.sites, w.sites, b.Lengths), 1, v.sites.z, w.sites.z)
			if v == w {
				linalg.AddDiagonal(own, l.roughness(b))
			}
			addScaled(part, own, v.here, w.here)
		}
		if len(l.y) > 0 {
			linalg.MulTransA(part, -1, v.branches[k].solved, w.branches[k].solved, 1)
		}
		addScaled(total, part, times(b.Weight, v.spreads), w.spreads)
	}
	if l.aloneWeight > 0 {
		left, right := times(-1, v.here), times(-1, w.here)
		floats.AddConst(1, left)
		floats.AddConst(1, right)
		addScaled(total, errs, times(l.aloneWeight*l.from.spread*l.from.spread, left), right)
		v.own.CovarianceTo(part.Dense(), w.own)
		addScaled(total, part, times(l.aloneWeight, v.here), w.here)
	}
}
