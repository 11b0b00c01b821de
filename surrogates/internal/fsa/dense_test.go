package fsa

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// textbook is the approximated process by the dense formulas, on gonum alone.
type textbook struct {
	prior           Prior
	layout          Layout
	points          linalg.Matrix
	inverse         *mat.Dense // C⁻¹
	basis           *mat.Dense // H
	trendCovariance *mat.Dense // (HᵀC⁻¹H)⁻¹
	coefficients    *mat.Dense
	residuals       *mat.Dense // Y − HB
	logDet          float64
}

func newTextbook(t *testing.T, prior Prior, layout Layout, points, outputs linalg.Matrix) *textbook {
	t.Helper()
	d := &textbook{prior: prior, layout: layout, points: points}
	covariance := d.covariance(t, points, points)
	for i := range points.Rows {
		covariance.Set(i, i, covariance.At(i, i)+prior.Nugget)
	}
	d.inverse, d.basis = invert(t, covariance), d.trend(points)
	d.trendCovariance = invert(t, product(d.basis.T(), d.inverse, d.basis))
	d.coefficients = product(d.trendCovariance, d.basis.T(), d.inverse, outputs.Dense())
	d.residuals = product(d.basis, d.coefficients)
	d.residuals.Sub(outputs.Dense(), d.residuals)
	logDet, _ := mat.LogDet(covariance)
	d.logDet = logDet - math.Log(mat.Det(d.trendCovariance))
	return d
}

// covariance returns k†.
func (d *textbook) covariance(t *testing.T, a, b linalg.Matrix) *mat.Dense {
	t.Helper()
	full := func(a, b linalg.Matrix) *mat.Dense {
		c := linalg.New(a.Rows, b.Rows)
		d.prior.Covariance.MatrixTo(c, a, b)
		return c.Dense()
	}
	c := mat.NewDense(a.Rows, b.Rows, nil)
	if knots := d.layout.Knots; knots.Rows > 0 {
		c = product(full(a, knots), invert(t, full(knots, knots)), full(knots, b))
	}
	within, left, right := full(a, b), d.layout.Label(a), d.layout.Label(b)
	for i := range left {
		for j := range right {
			if left[i] == right[j] {
				c.Set(i, j, within.At(i, j))
			}
		}
	}
	return c
}

func (d *textbook) trend(points linalg.Matrix) *mat.Dense {
	basis := mat.NewDense(points.Rows, d.prior.Trend.Terms(points.Cols), nil)
	for i := range points.Rows {
		basis.SetRow(i, append([]float64{1}, points.Row(i)...)[:basis.RawMatrix().Cols])
	}
	return basis
}

// predict returns the means, a column per output, and the covariance.
func (d *textbook) predict(t *testing.T, points linalg.Matrix) (means, covariance *mat.Dense) {
	t.Helper()
	cross, trend := d.covariance(t, points, d.points), d.trend(points)
	means = product(cross, d.inverse, d.residuals)
	means.Add(means, product(trend, d.coefficients))
	trend.Sub(trend, product(cross, d.inverse, d.basis))
	covariance = d.covariance(t, points, points)
	covariance.Sub(covariance, product(cross, d.inverse, cross.T()))
	covariance.Add(covariance, product(trend, d.trendCovariance, trend.T()))
	return means, covariance
}

func product(factors ...mat.Matrix) *mat.Dense {
	var result mat.Dense
	result.Product(factors...)
	return &result
}

func invert(t *testing.T, a mat.Matrix) *mat.Dense {
	t.Helper()
	var inverse mat.Dense
	if err := inverse.Inverse(a); err != nil {
		t.Fatal(err)
	}
	return &inverse
}

// LogLikelihood returns the log likelihood of output j as exact.GP does, with the
// trend and the scale integrated out. It is not finite if the trend fits exactly.
func (g *GP) LogLikelihood(j int) float64 {
	return -(float64(g.DegreesOfFreedom())*math.Log(g.Squares().At(j, j)) + g.LogDet()) / 2
}
