package exact

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// Regression is a factor with outputs. It shares the factor's storage.
type Regression struct {
	*Factor

	// Offsets, if not nil, holds a known constant that is added to each output's mean.
	Offsets []float64

	outputs      linalg.Matrix // Y, runs × outputs
	coefficients linalg.Matrix // B, terms × outputs
	residuals    linalg.Matrix // Eᵀ, outputs × runs
}

// Regress costs runs² operations an output. It keeps the outputs, a row per run.
func (f *Factor) Regress(outputs linalg.Matrix) *Regression {
	r := &Regression{
		Factor: f, outputs: outputs,
		coefficients: linalg.New(f.basis.Rows, outputs.Cols), residuals: linalg.New(outputs.Cols, outputs.Rows),
	}
	linalg.Transpose(r.residuals, outputs)
	for j := range outputs.Cols {
		f.project(r.coefficients.Slice(0, f.basis.Rows, j, j+1), r.residuals.Row(j))
	}
	linalg.Backward(f.basisFactor, r.coefficients)
	return r
}

// Squares returns eⱼᵀeₖ = (yⱼ − Hbⱼ)ᵀC⁻¹(yₖ − Hbₖ), which over the degrees of freedom
// estimates the covariance of outputs j and k.
func (r *Regression) Squares(j, k int) float64 {
	return linalg.Dot(r.residuals.Row(j), r.residuals.Row(k))
}

// Weights returns a = Py = U⁻¹e for output j.
func (r *Regression) Weights(j int) []float64 { return r.unwhitened(r.residuals.Row(j)) }

// LogLikelihood returns the log likelihood of output j, up to a constant, with
// the trend and the scale integrated out under flat and 1/scale priors:
//
//	−(m/2)·log eᵀe − ½·log|C| − ½·log|HᵀC⁻¹H|,    m = runs − terms.
//
// It is not finite if the trend fits the output exactly.
func (r *Regression) LogLikelihood(j int) float64 {
	return -(float64(r.DegreesOfFreedom())*math.Log(r.Squares(j, j)) + r.LogDet()) / 2
}

// SensitivityTo sets dst to the M for which a change of C lowers the log likelihood
// of output j by ½·Σ M∘∂C (Rasmussen and Williams 2006, equation 5.9):
//
//	M = P − m·aaᵀ/eᵀe.
//
// It returns m·a/eᵀe, which is minus the gradient with respect to y.
func (r *Regression) SensitivityTo(dst linalg.Matrix, j int) []float64 {
	weights, inverseScale := r.Weights(j), float64(r.DegreesOfFreedom())/r.Squares(j, j)
	r.PrecisionTo(dst)
	addOuter(dst, -inverseScale, weights)
	floats.Scale(inverseScale, weights)
	return weights
}

// LeaveOneOut implements [surrogates.CrossValidator] in closed form, with the
// trend estimated anew each time (Dubrule 1983): run i is predicted as
// yᵢ − aᵢ/Pᵢᵢ, with variance 1/Pᵢᵢ − nugget. It costs an inversion of C.
func (r *Regression) LeaveOneOut() (means [][]float64, variances []float64, err error) {
	if r.DegreesOfFreedom() < 1 {
		return nil, nil, errors.New("too few runs to leave one out")
	}
	p := linalg.New(r.outputs.Rows, r.outputs.Rows)
	r.PrecisionTo(p)
	variances = make([]float64, p.Rows)
	for i := range variances {
		if !(p.At(i, i) > 0) {
			return nil, nil, errors.New("a run cannot be predicted from the others")
		}
		variances[i] = max(1/p.At(i, i)-r.nugget, 0)
	}
	means = make([][]float64, r.outputs.Cols)
	for j := range means {
		means[j] = r.Weights(j)
		for i, weight := range means[j] {
			means[j][i] = r.outputs.At(i, j) - weight/p.At(i, i)
		}
	}
	for j, offset := range r.Offsets {
		floats.AddConst(offset, means[j])
	}
	return means, variances, nil
}
