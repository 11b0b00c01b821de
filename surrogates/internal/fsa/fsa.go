// Package fsa conditions a Gaussian process on many points by FSA-Block, the
// full-scale approximation with a block modulating function (section 2.3 of the
// paper that package nonseparable follows). It takes any covariance function k.
//
// With K* = U*ᵀU* the covariance of some knots, and v(x) = U*⁻ᵀk(knots, x),
//
//	k†(x, x′) = k(x, x′) within a block,    v(x)ᵀv(x′) between blocks,
//
// which is a covariance function too. So the process is a regression on v, with
// standard normal coefficients, plus an independent residual in each block. The
// terms h of a trend are further regressors, whose coefficients have a flat
// prior. For block b, with outputs Y,
//
//	UᵀU = K − VᵀV + nugget·I,    G = U⁻ᵀ[Vᵀ H],    Z = U⁻ᵀY,
//
// and the coefficients have precision A = diag(I, 0) + ΣGᵀG and mean
// B = A⁻¹ΣGᵀZ. That is Woodbury's identity, and Sylvester's gives
//
//	log|C| + log|HᵀC⁻¹H| = log|A| + Σ log|UᵀU|
//
// for the covariance matrix C of all points. With m knots and blocks of s points,
// a point costs 2m² + 2ms + s²/3 operations and m + s/2 numbers, however many there
// are. With one block the process is exact, and needs no knots.
package fsa

import (
	"context"
	"fmt"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/nugget"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

const (
	// knotJitter, relative to a knot's variance, lets knots coincide. It moves a
	// little of the low-rank part into the residual, and leaves blocks exact.
	knotJitter = 1e-11

	// gramPanel is the number of rows of A that one task sums.
	gramPanel = 64
)

// Prior is a process before it has seen data.
type Prior struct {
	Covariance exact.Covariance
	Nugget     float64
	Trend      exact.Trend
}

// GP is a conditioned process. It is immutable.
type GP struct {
	prior                  Prior
	layout                 Layout
	points, outputs, terms int

	knotFactor   linalg.Matrix // U*
	blocks       []block
	blockOf      map[int]int   // the index in blocks of a label that has points
	factor       linalg.Matrix // of A
	coefficients linalg.Matrix // B, regressors × outputs
}

// block is the residual process on some rows of the data.
type block struct {
	rows            []int
	points, outputs linalg.Matrix
	factor          triangle      // U
	logDet          float64       // of UᵀU
	whitened        linalg.Matrix // [G E], where E = Z − GB
}

// Condition returns the process given the outputs at the points, a row each.
// Blocks spread over the cores, and sums run in a fixed order. The prior's nugget
// is raised if it is too small to factorise, and [GP.Prior] tells the result.
func Condition(ctx context.Context, prior Prior, layout Layout, points, outputs linalg.Matrix) (g *GP, err error) {
	_, err = nugget.Tenfold(1).Raise(prior.Nugget, func(nugget float64) (err error) {
		prior.Nugget = nugget
		g, err = conditionOnce(ctx, prior, layout, points, outputs)
		return err
	})
	return g, err
}

func conditionOnce(ctx context.Context, prior Prior, layout Layout, points, outputs linalg.Matrix) (*GP, error) {
	g := &GP{prior: prior, layout: layout, points: points.Rows, outputs: outputs.Cols}
	g.terms = prior.Trend.Terms(points.Cols)
	if points.Rows < max(g.terms, 1) {
		return nil, fmt.Errorf("%d points are too few for a process with a trend of %d terms", points.Rows, g.terms)
	}
	if err := g.factoriseKnots(); err != nil {
		return nil, err
	}
	g.blocks, g.blockOf = layout.cut(points)
	err := parallel.For(ctx, len(g.blocks), func(i int) error { return g.whiten(&g.blocks[i], points, outputs) })
	if err == nil {
		err = g.regress(ctx)
	}
	if err != nil {
		return nil, err
	}
	return g, nil
}

// Prior returns the prior that was conditioned.
func (g *GP) Prior() Prior { return g.prior }

func (g *GP) knots() int      { return g.layout.Knots.Rows }
func (g *GP) regressors() int { return g.knots() + g.terms }

func (g *GP) factoriseKnots() error {
	knots := g.layout.Knots
	g.knotFactor = linalg.New(knots.Rows, knots.Rows)
	g.covarianceTo(g.knotFactor, knots, knots)
	for i := range knots.Rows {
		g.knotFactor.Row(i)[i] *= 1 + knotJitter
	}
	if err := linalg.Cholesky(g.knotFactor); err != nil {
		// No nugget mends this, so the cause is not wrapped.
		return fmt.Errorf("the covariance of %d knots is not positive definite", knots.Rows)
	}
	return nil
}

// covarianceTo spares the covariance function empty matrices.
func (g *GP) covarianceTo(dst, a, b linalg.Matrix) {
	if dst.Rows > 0 && dst.Cols > 0 {
		g.prior.Covariance.MatrixTo(dst, a, b)
	}
}

// regressorsTo sets column i of dst to v and then h at row i of points.
func (g *GP) regressorsTo(dst, points linalg.Matrix) {
	lowRank := dst.Slice(0, g.knots(), 0, dst.Cols)
	g.covarianceTo(lowRank, g.layout.Knots, points)
	linalg.Forward(g.knotFactor, lowRank)
	g.prior.Trend.BasisTo(dst.Slice(g.knots(), dst.Rows, 0, dst.Cols), points)
}

// whiten sets a block's U, G and Z.
func (g *GP) whiten(b *block, points, outputs linalg.Matrix) error {
	size := len(b.rows)
	b.points, b.outputs = array.PickRows(points, b.rows), array.PickRows(outputs, b.rows)
	regressors, release := array.Borrow(g.regressors(), size)
	defer release()
	g.regressorsTo(regressors, b.points)

	var factor linalg.Matrix
	if len(g.blocks) == 1 {
		factor = linalg.New(size, size)
	} else {
		factor, release = array.Borrow(size, size)
		defer release()
	}
	exact.UpperTo(factor, g.prior.Covariance, b.points)
	linalg.Gram(factor, -1, rowRange(regressors, 0, g.knots()), 1)
	linalg.AddDiagonal(factor, g.prior.Nugget)
	if err := linalg.Cholesky(factor); err != nil {
		return fmt.Errorf("covariance of a block of %d points with nugget %g: %w", size, g.prior.Nugget, err)
	}
	b.factor, b.logDet = triangle{square: factor}, linalg.LogDet(factor)
	if len(g.blocks) > 1 {
		b.factor = pack(factor)
	}

	b.whitened = linalg.New(size, g.regressors()+g.outputs)
	linalg.Transpose(g.design(b), regressors)
	linalg.Copy(g.residuals(b), b.outputs)
	linalg.Forward(factor, b.whitened)
	return nil
}

// design returns a block's G.
func (g *GP) design(b *block) linalg.Matrix { return columnRange(b.whitened, 0, g.regressors()) }

// residuals returns a block's E, which is Z until regress has run.
func (g *GP) residuals(b *block) linalg.Matrix {
	return columnRange(b.whitened, g.regressors(), b.whitened.Cols)
}

// regress sets the factor of A and B, and turns each Z into E.
func (g *GP) regress(ctx context.Context) error {
	count := g.regressors()
	sums := linalg.New(count, count+g.outputs) // [A ΣGᵀZ]
	err := parallel.Blocks(ctx, count, gramPanel, func(top, bottom int) error {
		for _, b := range g.blocks {
			linalg.MulTransA(sums.Slice(top, bottom, top, sums.Cols), 1,
				columnRange(b.whitened, top, bottom), columnRange(b.whitened, top, sums.Cols), 1)
		}
		return nil
	})
	if err != nil {
		return err
	}
	g.factor, g.coefficients = columnRange(sums, 0, count), columnRange(sums, count, sums.Cols)
	linalg.AddDiagonal(g.factor.Slice(0, g.knots(), 0, g.knots()), 1)
	if err := linalg.Cholesky(g.factor); err != nil {
		return fmt.Errorf("precision of %d knots and %d trend terms with nugget %g: %w", g.knots(), g.terms, g.prior.Nugget, err)
	}
	linalg.Solve(g.factor, g.coefficients)
	return parallel.For(ctx, len(g.blocks), func(i int) error {
		linalg.Mul(g.residuals(&g.blocks[i]), -1, g.design(&g.blocks[i]), g.coefficients, 1)
		return nil
	})
}
