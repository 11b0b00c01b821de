package shaped

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// objective is the negative log posterior density of the parameters,
//
//	L = −log likelihood of g(y) − Σ log g′(y) + penalty.
//
// Its gradient goes backwards from ∂L/∂C, so it costs about two values however
// many parameters there are. It holds storage, and serves one search at a time.
type objective struct {
	*shape
	output []float64
	bases  bases

	tapes                       []tape
	factor                      *exact.Factor
	covariance                  linalg.Matrix
	byCovariance, byKernel      linalg.Matrix // derivatives of L, times 2
	squared, scratch, weightsOf linalg.Matrix
}

// tape holds what one part's gradient needs of its value.
type tape struct {
	correlation linalg.Matrix

	// For each coordinate of an ANOVA kernel, its kernel and the product over
	// the coordinates before it.
	factors, before []linalg.Matrix
}

func (s *shape) newObjective(r sift.Runs) *objective {
	square := func() linalg.Matrix { return array.Packed(len(r.Output), len(r.Output)) }
	o := &objective{
		shape: s, output: r.Output, bases: s.newBases(r.Inputs), tapes: make([]tape, len(s.parts)),
		covariance: square(), factor: exact.NewFactor(exact.Constant, r.Inputs),
		byCovariance: square(), byKernel: square(), squared: square(), scratch: square(), weightsOf: square(),
	}
	for i, part := range s.parts {
		t := &o.tapes[i]
		t.correlation = square()
		for range part.shares.to - part.shares.from {
			t.factors, t.before = append(t.factors, square()), append(t.before, square())
		}
	}
	return o
}

// evaluate is a minimize.Problem's Evaluate. The gradient must be asked for
// before the next value.
func (o *objective) evaluate(parameters []float64) (float64, func() []float64) {
	count := len(o.output)
	parts := o.covarianceOf(parameters).place(o.features(o.bases, parameters))
	clear(o.covariance.Data)
	for i, part := range parts {
		o.correlate(o.tapes[i], part)
		for run, amplitude := range part.amplitudes {
			multiply(o.scratch.Row(0), o.tapes[i].correlation.Row(run), part.amplitudes)
			linalg.Axpy(o.covariance.Row(run), amplitude, o.scratch.Row(0))
		}
	}
	jittered, err := factorise(o.factor, o.covariance, o.nuggetOf(parameters))
	if err != nil {
		return math.Inf(1), nil
	}
	warp := o.outputWarpOf(parameters)
	values, byRate := warp.apply(o.output)
	regression := o.factor.Regress(values)
	logJacobian, jacobianByRate := warp.logJacobian(o.output)
	penalty, gradient := o.penalty(parameters)
	return penalty - regression.LogLikelihood(0) - logJacobian, func() []float64 {
		byValues := regression.SensitivityTo(o.byCovariance, 0)
		for i := range count {
			if !o.noise.empty() {
				gradient[o.noise.from] += o.factor.Nugget() * o.byCovariance.At(i, i) / 2
			}
			o.byCovariance.Set(i, i, o.byCovariance.At(i, i)*(1+jittered))
		}
		if o.OutputWarp {
			rateSlope := 1 - warp.rate*warp.rate
			gradient[o.outputWarp.from] += (linalg.Dot(byValues, byRate) - jacobianByRate) * rateSlope
		}
		byCoordinates := array.Packed(o.coordinates, count)
		for i, part := range parts {
			o.pullPart(gradient, byCoordinates, parameters, i, part)
		}
		o.pullCoordinates(gradient, o.bases, parameters, byCoordinates)
		return gradient
	}
}

// correlate fills a part's tape.
func (o *objective) correlate(t tape, part placed) {
	if part.shares == nil {
		linalg.ColumnDistances(t.correlation, part.scaled, part.scaled)
		part.kernel.Values(t.correlation.Data, t.correlation.Data, 1)
		return
	}
	setAll(t.correlation.Data, part.normaliser())
	for k, share := range part.shares {
		coordinate := part.coordinate(k, 0, len(o.output))
		linalg.ColumnDistances(t.factors[k], coordinate, coordinate)
		part.kernel.Values(t.factors[k].Data, t.factors[k].Data, 1)
		copy(t.before[k].Data, t.correlation.Data)
		multiply(o.scratch.Data, t.correlation.Data, t.factors[k].Data)
		linalg.Axpy(t.correlation.Data, share, o.scratch.Data)
	}
}

// pullPart adds the derivatives with respect to part i's own parameters to
// gradient, and those with respect to w to byCoordinates.
func (o *objective) pullPart(gradient []float64, byCoordinates linalg.Matrix, parameters []float64, i int, part placed) {
	count, t, groups := len(o.output), o.tapes[i], o.parts[i]
	byLogAmplitude := make([]float64, count)
	clear(o.byKernel.Data)
	for run, amplitude := range part.amplitudes {
		multiply(o.scratch.Row(0), o.byCovariance.Row(run), part.amplitudes)
		linalg.Axpy(o.byKernel.Row(run), amplitude, o.scratch.Row(0))
		byLogAmplitude[run] = linalg.Dot(o.byKernel.Row(run), t.correlation.Row(run))
	}
	byLogVariance := floats.Sum(byLogAmplitude) / 2
	floats.AddConst(byLogVariance, groups.variance.of(gradient))
	for term := range groups.envelope.of(gradient) {
		groups.envelope.of(gradient)[term] += linalg.Dot(o.bases.envelopes[i].Row(term), byLogAmplitude)
	}

	byScaled := array.Packed(o.coordinates, count)
	if part.shares == nil {
		o.pullDistances(byScaled, part.kernel, part.scaled, o.byKernel, 1)
	}
	for k := len(part.shares) - 1; k >= 0; k-- {
		share := part.shares[k]
		multiply(o.scratch.Data, o.byKernel.Data, t.before[k].Data)
		groups.shares.of(gradient)[k] += share*linalg.Dot(o.scratch.Data, t.factors[k].Data)/2 - share/(1+share)*byLogVariance
		o.pullDistances(byScaled.Slice(k, k+1, 0, count), part.kernel, part.coordinate(k, 0, count), o.scratch, share)
		multiply(o.scratch.Data, o.byKernel.Data, t.factors[k].Data)
		linalg.Axpy(o.byKernel.Data, share, o.scratch.Data)
	}
	for k, logScale := range groups.lengthScales.of(parameters) {
		groups.lengthScales.of(gradient)[k] -= linalg.Dot(byScaled.Row(k), part.scaled.Row(k))
		linalg.Axpy(byCoordinates.Row(k), math.Exp(-logScale), byScaled.Row(k))
	}
}

// pullDistances sets dst to the derivatives of ½·factor·Σ byKernel∘k(points) with
// respect to the points. With B = byKernel∘∂k/∂r², that of point i is
// 2·factor·Σⱼ Bᵢⱼ·(xᵢ − xⱼ).
func (o *objective) pullDistances(dst linalg.Matrix, kernel linalg.Kernel, points, byKernel linalg.Matrix, factor float64) {
	linalg.ColumnDistances(o.squared, points, points)
	kernel.Slopes(o.squared.Data, o.squared.Data, 1)
	b := o.weightsOf
	multiply(b.Data, byKernel.Data, o.squared.Data)
	withOnes := array.Packed(points.Rows+1, points.Cols)
	linalg.Copy(withOnes.Slice(0, points.Rows, 0, points.Cols), points)
	setAll(withOnes.Row(points.Rows), 1)
	for i := range b.Rows {
		b.Set(i, i, 0) // it cancels, and can be large
	}
	products := array.Packed(points.Rows+1, points.Cols)
	linalg.Mul(products, 2*factor, withOnes, b, 0)
	for k := range points.Rows {
		multiply(dst.Row(k), points.Row(k), products.Row(points.Rows))
		linalg.Axpy(dst.Row(k), -1, products.Row(k))
	}
}
