// Package score measures Gaussian predictions against observed values.
//
// Lower is better for every score but [Coverage]. Lengths that differ are bugs
// and panic. The mean over no values is NaN, and NaN in gives NaN out.
package score

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// ErrSingular reports a covariance under which values have no density.
var ErrSingular = errors.New("covariance is not positive definite")

// RMSE returns the root of the mean squared error.
func RMSE(observed, means []float64) float64 {
	return floats.Distance(observed, means, 2) / math.Sqrt(float64(len(observed)))
}

// CRPS returns the mean continuous ranked probability score, which is in the
// units of the values. For a distribution function F it is ∫(F(t) − [t ≥ y])² dt,
// and for a Gaussian of standard deviation σ, with z = (y − mean)/σ,
//
//	σ·(z·(2Φ(z) − 1) + 2φ(z) − 1/√π)
//
// (Gneiting and Raftery 2007, section 4.2, with the sign reversed). At σ = 0 that
// is the absolute error. Chang and Sung misprint it with σ² and 1/π.
func CRPS(observed, means, variances []float64) float64 {
	return average(observed, means, variances, func(miss, deviation float64) float64 {
		if deviation == 0 {
			return miss
		}
		z := miss / deviation
		return miss*math.Erf(z/math.Sqrt2) + deviation*(2*distuv.UnitNormal.Prob(z)-1/math.SqrtPi)
	})
}

// Coverage returns the share of values that lie in their central interval of the
// given probability, ends included. It is near that probability when the
// variances are honest. The probability must be strictly between 0 and 1.
func Coverage(observed, means, variances []float64, probability float64) float64 {
	if !(probability > 0 && probability < 1) {
		panic("score: probability is not between 0 and 1")
	}
	halfWidth := math.Sqrt2 * math.Erfinv(probability)
	return average(observed, means, variances, func(miss, deviation float64) float64 {
		switch {
		case miss <= halfWidth*deviation:
			return 1
		case miss > halfWidth*deviation:
			return 0
		}
		return math.NaN()
	})
}

// average returns the mean of a function of each absolute error and standard deviation.
func average(observed, means, variances []float64, score func(miss, deviation float64) float64) float64 {
	if len(means) != len(observed) || len(variances) != len(observed) {
		panic("score: lengths differ")
	}
	sum := 0.0
	for i, value := range observed {
		sum += score(math.Abs(value-means[i]), math.Sqrt(variances[i]))
	}
	return sum / float64(len(observed))
}

// Log returns the log score of the q outputs at one point, which is minus their
// log density. With the error e = observed − mean, it is
//
//	(q·log 2π + log|Σ| + eᵀΣ⁻¹e)/2,
//
// at a cost of q³/3 operations. Chang and Sung report the median over points of
// q·log 2π − 2·Log, for which higher is better.
//
// It returns [ErrSingular] if Σ does not factorise, as when an output is certain.
func Log(observed, mean []float64, covariance mat.Symmetric) (float64, error) {
	outputs := covariance.SymmetricDim()
	if len(observed) != outputs || len(mean) != outputs {
		panic("score: lengths differ")
	}
	var factor mat.Cholesky
	if !factor.Factorize(covariance) {
		return 0, ErrSingular
	}
	// The solvers of package mat refuse a large condition number, which outputs
	// in very different units give without any loss of accuracy.
	upper := factor.RawU()
	whitened := floats.SubTo(make([]float64, outputs), observed, mean)
	for j := range whitened {
		for k := range j {
			whitened[j] -= upper.At(k, j) * whitened[k]
		}
		whitened[j] /= upper.At(j, j)
	}
	return (float64(outputs)*math.Log(2*math.Pi) + factor.LogDet() + floats.Dot(whitened, whitened)) / 2, nil
}
