package fidelity

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/nugget"
	"github.com/codriver-sim/codriver/surrogates"
)

// A link is the stage that adds a level to the stage below. That one's error e is carried up by the
// slope s of this level's mean in z, so under a hypothesis with the covariance k, the prior is
//
//	cov(f(x), f(x′)) = s(x)·s(x′)·cov(e(x), e(x′)) + k(x, x′),
//
// where s is 1 and k is 0 for a point at a lower level. It is conditioned on this level's runs.
// Lower levels are in the units of z, and this one in those of y.
type link struct {
	*level
	lower  *level
	output int
	below  stage
	own    *single // nil if the runs are too few

	from, to     unit // of z and y
	runs         sites
	y            []float64
	atRuns       surrogates.View // of below
	among        linalg.Matrix   // the covariance of e at the runs
	typicalSlope float64

	aloneWeight float64
	branches    []*branch
}

// A unit takes standardised values to those of all the runs.
type unit struct{ centre, spread float64 }

// A branch is a hypothesis, given the runs.
type branch struct {
	hypothesis
	factor           linalg.Matrix
	whitened, slopes []float64 // the residuals after a forward solve, and s at the runs
	weights          []float64 // the residuals after both solves
}

func newLink(below stage, lower, next *level, output int) (*link, error) {
	l := &link{level: next, lower: lower, output: output, below: below, y: next.values(output), typicalSlope: 1}
	if next.posterior != nil {
		l.own = next.alone(output)
	}
	l.from = unit{lower.centres[output], lower.spreads[output]}
	l.to, l.runs.x = l.from, array.Packed(0, l.width-1)
	if len(l.y) == 0 {
		return l, nil
	}
	var err error
	if l.runs, l.atRuns, err = l.sitesAt(next.inputs); err != nil {
		return nil, err
	}
	// Levels are expected to agree, unless their runs show that they are on different scales.
	centre, spread := stat.MeanStdDev(l.y, nil)
	ratio := spread / l.from.spread / stat.StdDev(l.runs.z, nil)
	if (len(l.y) >= 3 && spread > 0 && !(ratio > 0.25 && ratio < 4)) || math.Abs(centre-l.from.centre) > 4*l.from.spread {
		l.to = unit{centre, next.spreads[output]}
	}
	for i, value := range l.y {
		l.y[i] = (value - l.to.centre) / l.to.spread
	}
	l.among = l.errorsBetween(l.atRuns, l.atRuns)
	// The slope of a regression, shrunk towards 1 by one run's worth.
	z := slices.Clone(l.runs.z)
	floats.AddConst(-stat.Mean(z, nil), z)
	l.typicalSlope = (linalg.Dot(z, l.y) + 1) / (linalg.Dot(z, z) + 1)
	return l, nil
}

// sitesAt returns the sites of some points, and the stage below there.
func (l *link) sitesAt(points [][]float64) (sites, surrogates.View, error) {
	view, err := l.below.At(points)
	if err != nil {
		return sites{}, nil, err
	}
	s := sites{x: array.Transposed(array.Columns(l.without(points))), z: slices.Clone(view.Mean(0))}
	for i := range s.z {
		s.z[i] = (s.z[i] - l.from.centre) / l.from.spread
		floats.AddConst(-0.5, s.x.Row(i))
	}
	return s, view, nil
}

// errorsBetween returns the covariance of e between two views of the stage below.
func (l *link) errorsBetween(a, b surrogates.View) linalg.Matrix {
	c := array.Packed(len(a.Variance()), len(b.Variance()))
	a.CovarianceTo(c.Dense(), b)
	floats.Scale(1/(l.from.spread*l.from.spread), c.Data)
	return c
}

// settle conditions the hypotheses. Their slopes come from a first pass, with one slope for all.
func (l *link) settle(state linkState) error {
	l.aloneWeight = state.Alone
	for _, h := range state.Hypotheses {
		b := &branch{hypothesis: h, slopes: slices.Repeat([]float64{l.typicalSlope}, len(l.y))}
		l.branches = append(l.branches, b)
		if len(l.y) == 0 {
			continue
		}
		g := newGeometry(l.runs, l.runs, h.Lengths)
		if err := l.condition(b, g); err != nil {
			return err
		}
		b.weights = slices.Clone(b.whitened)
		linalg.BackwardVec(b.factor, b.weights)
		b.slopes = l.slopes(b, g, l.runs.z, h.covariance(g, 1, l.runs.z, l.runs.z))
		if err := l.condition(b, g); err != nil {
			return err
		}
	}
	return nil
}

func (l *link) condition(b *branch, g geometry) error {
	_, err := nugget.Tenfold(1).Raise(b.White*b.White, func(white float64) error {
		b.factor = b.covariance(g, 1, l.runs.z, l.runs.z)
		addScaled(b.factor, l.among, b.slopes, b.slopes)
		linalg.AddDiagonal(b.factor, white)
		return linalg.Cholesky(b.factor)
	})
	if err == nil {
		b.whitened = floats.SubTo(make([]float64, len(l.y)), l.y, l.runs.z)
		linalg.ForwardVec(b.factor, b.whitened)
	}
	return err
}

// slopes returns s at some sites, by a forward difference, given k between the runs and those.
func (l *link) slopes(b *branch, g geometry, z []float64, covariance linalg.Matrix) []float64 {
	const step = 1e-3
	ahead, slopes := slices.Clone(z), make([]float64, len(z))
	floats.AddConst(step, ahead)
	changes := b.covariance(g, 1, l.runs.z, ahead)
	floats.Sub(changes.Data, covariance.Data)
	linalg.MulTransVec(slopes, changes, b.weights)
	floats.Scale(1/step, slopes)
	floats.AddConst(1, slopes)
	return slopes
}

// addScaled adds left[i]·right[k]·m[i, k] to dst.
func addScaled(dst, m linalg.Matrix, left, right []float64) {
	row := make([]float64, len(right))
	for i, factor := range left {
		linalg.Axpy(dst.Row(i), factor, floats.MulTo(row, m.Row(i), right))
	}
}

// noise returns the variance of a run's noise at this level.
func (l *link) noise() (variance float64) {
	if l.aloneWeight > 0 {
		variance = l.aloneWeight * l.level.noise(l.output)
	}
	for _, b := range l.branches {
		variance += b.Weight * (b.White*b.White - l.roughness(b)) * l.to.spread * l.to.spread
	}
	return variance
}

// roughness returns the part of the white variance that belongs to the response.
func (l *link) roughness(b *branch) float64 {
	if l.Noisy {
		return 0
	}
	return b.White * b.White
}

// LeaveOneOut leaves out one run at one level. The others at its input stay.
func (l *link) LeaveOneOut() (means [][]float64, variances []float64, err error) {
	if means, variances, err = l.below.LeaveOneOut(); err != nil || len(l.y) == 0 {
		return means, variances, err
	}
	first, second := make([]float64, len(l.y)), make([]float64, len(l.y))
	add := func(i int, weight, mean, variance float64) {
		first[i] += weight * mean
		second[i] += weight * (variance + mean*mean)
	}
	if l.aloneWeight > 0 {
		ownMeans, ownVariances, err := l.own.LeaveOneOut()
		if err != nil {
			return nil, nil, err
		}
		for i, row := range l.rows {
			add(i, l.aloneWeight, (ownMeans[0][row]-l.to.centre)/l.to.spread-l.y[i], ownVariances[row]/(l.to.spread*l.to.spread))
		}
	}
	precision := linalg.New(len(l.y), len(l.y))
	for _, b := range l.branches {
		weights := slices.Clone(b.whitened)
		linalg.BackwardVec(b.factor, weights)
		linalg.Inverse(precision, b.factor)
		for i, weight := range weights {
			add(i, b.Weight, -weight/precision.At(i, i), max(1/precision.At(i, i)-b.White*b.White+l.roughness(b), 0))
		}
	}
	for i, row := range l.rows {
		means[0][row] = l.to.centre + l.to.spread*(l.y[i]+first[i])
		variances[row] = l.to.spread * l.to.spread * max(second[i]-first[i]*first[i], 0)
	}
	return means, variances, nil
}
