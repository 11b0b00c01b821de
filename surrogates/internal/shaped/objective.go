package shaped

import (
	"math"
	"slices"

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

	strips []strip

	factor       *exact.Factor
	covariance   linalg.Matrix // its upper triangle
	byCovariance linalg.Matrix // derivatives of L, times 2
	// These each hold a strip. For each coordinate of an ANOVA kernel, factors has its kernel,
	// and before the product over the coordinates before it.
	correlation, byKernel, scratch, slopes []float64
	factors, before                        [][]float64
}

func (s *shape) newObjective(r sift.Runs) *objective {
	runs := len(r.Output)
	room := func() []float64 { return linalg.NewVector(stripRows * runs) }
	o := &objective{
		shape: s, output: r.Output, bases: s.newBases(r.Inputs), strips: stripsOf(runs),
		factor: exact.NewFactor(exact.Constant, r.Inputs), covariance: linalg.New(runs, runs), byCovariance: linalg.New(runs, runs),
		correlation: room(), byKernel: room(), scratch: room(), slopes: room(),
	}
	for _, part := range s.parts {
		for len(o.factors) < part.shares.to-part.shares.from {
			o.factors, o.before = append(o.factors, room()), append(o.before, room())
		}
	}
	return o
}

// evaluate is a minimize.Problem's Evaluate. The gradient must be asked for
// before the next value.
func (o *objective) evaluate(parameters []float64) (float64, func() []float64) {
	count := len(o.output)
	coordinates := o.coordinatesOf(o.bases, parameters)
	parts := o.covarianceOf(parameters).place(o.featuresOf(coordinates, o.bases, parameters))
	for _, s := range o.strips {
		o.covariance.Slice(s.top, s.bottom, s.top, count).Zero()
		for i, part := range parts {
			o.addScaled(o.covariance.Slice(s.top, s.bottom, s.top, count), o.correlate(s, part), s, i, part)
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
		o.pullCoordinates(gradient, o.bases, parameters, coordinates, byCoordinates)
		return gradient
	}
}

// correlate returns a strip of a part's correlations, and leaves the factors of an ANOVA kernel.
func (o *objective) correlate(s strip, part placed) linalg.Matrix {
	correlation := s.in(o.correlation)
	if part.shares == nil {
		s.distancesTo(correlation, part.scaled)
		part.kernel.Values(correlation.Data, correlation.Data, 1)
		return correlation
	}
	product := s.in(o.before[0]).Data
	setAll(product, part.normaliser())
	for k, share := range part.shares {
		factor, next := s.in(o.factors[k]), correlation.Data
		s.distancesTo(factor, part.coordinate(k, 0, s.runs))
		part.kernel.Values(factor.Data, factor.Data, 1)
		if k+1 < len(part.shares) {
			next = s.in(o.before[k+1]).Data
		}
		term := s.in(o.scratch).Data
		multiply(term, product, factor.Data)
		copy(next, product)
		linalg.Axpy(next, share, term)
		product = next
	}
	return correlation
}

// addScaled adds a strip to dst, times the amplitudes of part i at both runs.
func (o *objective) addScaled(dst, values linalg.Matrix, s strip, i int, part placed) {
	for row := range dst.Rows {
		amplitude := part.amplitudes[s.top+row]
		if o.parts[i].envelope.empty() {
			linalg.Axpy(dst.Row(row), amplitude*amplitude, values.Row(row))
			continue
		}
		multiply(o.scratch[:dst.Cols], values.Row(row), part.amplitudes[s.top:])
		linalg.Axpy(dst.Row(row), amplitude, o.scratch[:dst.Cols])
	}
}

// pullPart adds the derivatives with respect to part i's own parameters to
// gradient, and those with respect to w to byCoordinates. With B = byKernel∘∂k/∂r²,
// that with respect to the scaled point xᵢ is 2·Σⱼ Bᵢⱼ·(xᵢ − xⱼ).
func (o *objective) pullPart(gradient []float64, byCoordinates linalg.Matrix, parameters []float64, i int, part placed) {
	count, groups := len(o.output), o.parts[i]
	var pulls []pull
	for k := range part.shares {
		pulls = append(pulls, newPull(part.coordinate(k, 0, count)))
	}
	if part.shares == nil {
		pulls = []pull{newPull(part.scaled)}
	}
	byLogAmplitude := make([]float64, count)
	for _, s := range o.strips {
		byKernel := s.in(o.byKernel)
		clear(byKernel.Data)
		o.addScaled(byKernel, o.byCovariance.Slice(s.top, s.bottom, s.top, count), s, i, part)
		for row := range byKernel.Rows {
			floats.Scale(0.5, byKernel.Row(row)[:byKernel.Rows]) // these pairs are there twice
		}
		if part.shares != nil || !groups.variance.empty() || !groups.envelope.empty() {
			correlation := o.correlate(s, part)
			for row := range byKernel.Rows {
				byLogAmplitude[s.top+row] += linalg.Dot(byKernel.Row(row), correlation.Row(row))
				linalg.AddProducts(byLogAmplitude[s.top:], byKernel.Row(row), correlation.Row(row))
			}
		}
		if part.shares == nil {
			pulls[0].add(s, o.timesSlopes(s, byKernel.Data, part.kernel, part.scaled, o.correlation))
		} else {
			o.pullFactors(groups.shares.of(gradient), pulls, s, part)
		}
	}
	byLogVariance := floats.Sum(byLogAmplitude) / 2
	floats.AddConst(byLogVariance, groups.variance.of(gradient))
	for term := range groups.envelope.of(gradient) {
		groups.envelope.of(gradient)[term] += linalg.Dot(o.bases.envelopes[i].Row(term), byLogAmplitude)
	}
	byScaled := array.Packed(o.coordinates, count)
	if part.shares == nil {
		pulls[0].finish(byScaled, 2)
	}
	for k, share := range part.shares {
		groups.shares.of(gradient)[k] -= share / (1 + share) * byLogVariance
		pulls[k].finish(byScaled.Slice(k, k+1, 0, count), pullFactor(part.kernel)*share)
	}
	for k, logScale := range groups.lengthScales.of(parameters) {
		groups.lengthScales.of(gradient)[k] -= linalg.Dot(byScaled.Row(k), part.scaled.Row(k))
		linalg.Axpy(byCoordinates.Row(k), math.Exp(-logScale), byScaled.Row(k))
	}
}

// timesSlopes returns a strip of weights∘∂k/∂r², in the given storage.
func (o *objective) timesSlopes(s strip, weights []float64, kernel linalg.Kernel, points linalg.Matrix, storage []float64) linalg.Matrix {
	slopes, product := s.in(o.slopes), s.in(storage)
	s.distancesTo(slopes, points)
	kernel.Slopes(slopes.Data, slopes.Data, 1)
	multiply(product.Data, weights, slopes.Data)
	return product
}

// pullFactors goes back through the product that correlate has left, and uses up byKernel.
func (o *objective) pullFactors(byShares []float64, pulls []pull, s strip, part placed) {
	byKernel, byFactor := s.in(o.byKernel).Data, s.in(o.scratch).Data
	for k, share := range slices.Backward(part.shares) {
		factor, b := s.in(o.factors[k]).Data, s.in(o.correlation)
		multiply(byFactor, byKernel, s.in(o.before[k]).Data)
		byShares[k] += share * linalg.Dot(byFactor, factor)
		if part.kernel == linalg.Gaussian {
			multiply(b.Data, byFactor, factor)
		} else {
			o.timesSlopes(s, byFactor, part.kernel, part.coordinate(k, 0, s.runs), b.Data)
		}
		pulls[k].add(s, b)
		multiply(byFactor, byKernel, factor)
		linalg.Axpy(byKernel, share, byFactor)
	}
}

// pullFactor allows for a gaussian factor standing in for its slope, which is −½ of it.
func pullFactor(kernel linalg.Kernel) float64 {
	if kernel == linalg.Gaussian {
		return -1
	}
	return 2
}
