package kronecker

import (
	"math"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// ridge is the share by which each sum of squares is raised, so that outputs may
// be collinear.
const ridge = 1e-10

// regression is the model of some outputs, the responses, that share a correlation:
//
//	response(x, s) = trend(s) + Σ coefficient·regressor(x, s) + process(x, s),
//
// with correlation R = R_input ⊗ R_axis1 ⊗ R_axis2 ⊗ … for the process. The trend is
// free at each node. Trend, coefficients and the responses' covariance have flat
// and Jeffreys priors, and are integrated out.
type regression struct {
	domains []domain // the inputs, and then each axis

	// tensors holds the regressors and then the responses, as run × node.
	tensors    [][]float64
	regressors int
}

// degreesOfFreedom returns the number of values in an output, less the trend's terms.
func (r *regression) degreesOfFreedom() int {
	df := 1
	for _, d := range r.domains {
		df *= d.degreesOfFreedom()
	}
	return df
}

// conditional is the likelihood as a function of one factor, with the others fixed.
type conditional struct {
	*regression
	partial  []linalg.Matrix // the tensors, whitened by the other factors
	whitened []linalg.Matrix
	scratch  []float64
	products linalg.Matrix
	others   float64 // their share of log|R|
}

func (r *regression) given(factors []*factor, free int) *conditional {
	c := &conditional{regression: r, products: linalg.New(len(r.tensors), len(r.tensors))}
	for _, tensor := range r.tensors {
		c.partial = append(c.partial, whitenExcept(tensor, factors, free))
	}
	for i, f := range factors {
		if i != free {
			c.others += r.logDet(f)
		}
	}
	return c
}

// logDet returns a factor's share of log|R| + log|HᵀR⁻¹H|, with H the trend's
// basis: its own, once for every combination of the other factors' contrasts.
func (r *regression) logDet(f *factor) float64 {
	return float64(r.degreesOfFreedom()/f.degreesOfFreedom()) * f.LogDet()
}

// factorProducts returns the Cholesky factor T of the products YₐᵀPY_b between the
// tensors, where P is R⁻¹ with the trend projected out. The next call overwrites it.
func (c *conditional) factorProducts(f *factor) (linalg.Matrix, error) {
	if c.whitened == nil {
		c.scratch = make([]float64, c.partial[0].Cols)
		for _, partial := range c.partial {
			c.whitened = append(c.whitened, leading(make([]float64, len(partial.Data)), partial.Rows))
		}
	}
	for b, whitened := range c.whitened {
		copy(whitened.Data, c.partial[b].Data)
		f.Whiten(whitened, c.scratch)
		for a, other := range c.whitened[:b] {
			c.products.Set(a, b, linalg.Dot(other.Data, whitened.Data))
		}
		c.products.Set(b, b, (1+ridge)*linalg.Dot(whitened.Data, whitened.Data))
	}
	return c.products, linalg.Cholesky(c.products)
}

// logLikelihood returns, up to a constant, for q responses, m regressors Z and N
// values beyond the trend's terms,
//
//	−(q/2)·(log|R| + log|HᵀR⁻¹H| + log|ZᵀPZ|) − ((N − m)/2)·log|S|,
//
// where S holds the products of the responses' residuals. For q = 1 this is equation
// 10 of Konomi and Lin, whose last exponent is printed with the wrong sign. Both
// small determinants are on T's diagonal. It is −∞ if T does not exist.
func (c *conditional) logLikelihood(f *factor) float64 {
	products, err := c.factorProducts(f)
	if err != nil {
		return math.Inf(-1)
	}
	m, all := c.regressors, len(c.tensors)
	determinants := c.others + c.logDet(f) + linalg.LogDet(products.Slice(0, m, 0, m))
	residuals := linalg.LogDet(products.Slice(m, all, m, all))
	return -0.5 * (float64(all-m)*determinants + float64(c.degreesOfFreedom()-m)*residuals)
}

// estimate is the posterior of what was integrated out, for one response.
type estimate struct {
	coefficients []float64
	covariance   linalg.Matrix // of the coefficients: scale·(ZᵀPZ)⁻¹
	scale        float64       // the variance of the process
}

// estimates returns each response's. The scale is the residual sum of squares over
// N − m − 2, or over 1 if that is more, which gives a Student t its variance.
func (r *regression) estimates(factors []*factor) ([]estimate, error) {
	products, err := r.given(factors, 0).factorProducts(factors[0])
	if err != nil {
		return nil, err
	}
	m := r.regressors
	top := products.Slice(0, m, 0, m)
	estimates := make([]estimate, len(r.tensors)-m)
	for j := range estimates {
		column := make([]float64, m+j+1)
		for i := range column {
			column[i] = products.At(i, m+j)
		}
		e := estimate{
			coefficients: column[:m],
			covariance:   linalg.New(m, m),
			scale:        linalg.Dot(column[m:], column[m:]) / float64(max(r.degreesOfFreedom()-m-2, 1)),
		}
		linalg.BackwardVec(top, e.coefficients)
		linalg.Inverse(e.covariance, top)
		for i := range e.covariance.Data {
			e.covariance.Data[i] *= e.scale
		}
		estimates[j] = e
	}
	return estimates, nil
}
