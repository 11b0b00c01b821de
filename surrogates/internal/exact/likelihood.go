package exact

import (
	"errors"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// LogLikelihood returns the log likelihood of output j, up to a constant, with
// the trend and the scale integrated out under flat and 1/scale priors:
//
//	−(m/2)·log eᵀe − ½·log|C| − ½·log|HᵀC⁻¹H|,    m = runs − terms.
//
// It is not finite if the trend fits the output exactly.
func (g *GP) LogLikelihood(j int) float64 {
	e := g.Residuals(j)
	return -(float64(g.Freedom())*math.Log(linalg.Dot(e, e)) + g.LogDet()) / 2
}

// LogLikelihoodGradient returns the derivatives of [GP.LogLikelihood] with
// respect to the log of each input's length scale, and to the log of the nugget.
// With P as in precision and a = Py, each is
//
//	½·Σ M∘∂C,    M = m·aaᵀ/eᵀe − P
//
// (Rasmussen and Williams 2006, equation 5.9). Inverting C is most of the cost.
func (g *GP) LogLikelihoodGradient(j int) (lengthScales []float64, nugget float64) {
	pairs, nugget := g.pairSlopes(j)
	columns := linalg.New(g.scaled.Cols, pairs.Rows)
	linalg.Transpose(columns, g.scaled)

	// ∂C/∂log ℓₖ = −2·k′·Δₖ² in scaled coordinates, and each pair counts twice.
	lengthScales = make([]float64, columns.Rows)
	for i := range pairs.Rows {
		for k := range lengthScales {
			here, others := columns.At(k, i), columns.Row(k)[i+1:]
			sum := 0.0
			for l, weight := range pairs.Row(i)[i+1:] {
				gap := others[l] - here
				sum += weight * gap * gap
			}
			lengthScales[k] += 2 * sum
		}
	}
	return lengthScales, nugget
}

// pairSlopes returns −M∘k′ above a zero diagonal, where k′ is the kernel's slope
// in the squared distance, and the derivative with respect to the log of the nugget.
func (g *GP) pairSlopes(j int) (pairs linalg.Matrix, nugget float64) {
	runs := g.inputs.Rows
	e := g.Residuals(j)
	inverseScale := float64(g.Freedom()) / linalg.Dot(e, e)
	a, p := g.weights(j), g.precision()

	pairs = linalg.New(runs, runs)
	linalg.SquaredDistancesUpper(pairs, g.scaled)
	for i := range runs {
		nugget += g.prior.Nugget * (inverseScale*a[i]*a[i] - p.At(i, i)) / 2
		row, precisions := pairs.Row(i)[i+1:], p.Row(i)[i+1:]
		g.kernel.Slopes(row, row, 1)
		for l := range row {
			row[l] *= precisions[l] - inverseScale*a[i]*a[i+1+l]
		}
	}
	return pairs, nugget
}

// LeaveOneOut implements [surrogates.CrossValidator] in closed form, with the
// trend estimated anew each time (Dubrule 1983): run i is predicted as
// yᵢ − (Py)ᵢ/Pᵢᵢ, with variance 1/Pᵢᵢ − nugget. It costs an inversion of C.
func (g *GP) LeaveOneOut() (means [][]float64, variances []float64, err error) {
	if g.Freedom() < 1 {
		return nil, nil, errors.New("too few runs to leave one out")
	}
	p := g.precision()
	variances = make([]float64, p.Rows)
	for i := range variances {
		if !(p.At(i, i) > 0) {
			return nil, nil, errors.New("a run cannot be predicted from the others")
		}
		variances[i] = max(1/p.At(i, i)-g.prior.Nugget, 0)
	}
	means = make([][]float64, g.outputs.Cols)
	for j := range means {
		means[j] = g.weights(j)
		for i, weight := range means[j] {
			means[j][i] = g.outputs.At(i, j) - weight/p.At(i, i)
		}
	}
	return means, variances, nil
}

// weights returns Py = U⁻¹e for output j.
func (g *GP) weights(j int) []float64 {
	weights := slices.Clone(g.Residuals(j))
	linalg.BackwardVec(g.factor, weights)
	return weights
}

// precision returns the upper triangle of P = C⁻¹ − (U⁻¹Q)(U⁻¹Q)ᵀ, the inverse
// of C with the trend projected out.
func (g *GP) precision() linalg.Matrix {
	p := linalg.New(g.inputs.Rows, g.inputs.Rows)
	linalg.Inverse(p, g.factor)
	if g.prior.Trend != Zero {
		solved := linalg.New(g.basis.Cols, g.basis.Rows)
		linalg.Transpose(solved, g.basis)
		for term := range solved.Rows {
			linalg.BackwardVec(g.factor, solved.Row(term))
		}
		linalg.Gram(p, -1, solved, 1)
	}
	return p
}
