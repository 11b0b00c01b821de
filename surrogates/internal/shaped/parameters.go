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

// priorDF is the degrees of freedom of every Student's t in a prior. Its heavy tails
// keep parameters together while runs are few, and let many runs part them.
const priorDF = 4

// A prior is the distribution of a group of parameters.
type prior struct {
	centre, spread float64 // of the normal distribution of each, or of their mean
	scatter        float64 // if positive, the scale of a t about that mean
	walk           bool    // the t is of the steps between neighbours instead
	sparse         bool    // the t is about 0 instead
	lower, upper   float64
}

// A group is a range of the parameters, with its prior. It may be empty.
type group struct {
	from, to int
	prior
}

func (g group) of(parameters []float64) []float64 { return parameters[g.from:g.to] }

func (g group) empty() bool { return g.from == g.to }

// shape is a model with the layout of its parameters, for some number of inputs.
type shape struct {
	Model
	width               int // of a point, of which it may see fewer inputs
	inputs, coordinates int
	middle, reach       float64 // of the output's range

	parts             []partShape
	warps             []group // one for Exponential, and one per input for FreeSlope
	creases           []creaseShape
	front, steepness  group
	outputWarp, noise group

	groups []group // all of the above
	size   int
}

// partShape holds the groups of a part. All but the envelope are logarithms.
type partShape struct {
	kernel                                   linalg.Kernel
	lengthScales, shares, variance, envelope group
}

// The priors are for the unit cube, and the same for every simulator. Each comment gives
// the reason for a prior's form. The numbers were chosen by experiment, like the constants
// of package ensemble. A state is checked against the bounds, so they may only grow.
var (
	// A front's coefficients have the density of frontPenalty, and only take bounds from this.
	frontPrior = prior{spread: 1, lower: -10, upper: 10}

	// A front is gentle unless the runs show otherwise. At the upper bound it is about
	// a thousandth of the cube wide.
	steepnessPrior = prior{centre: math.Log(4), spread: 1.2, lower: -2, upper: 6}

	// The wide range lets an input of an ANOVA kernel be idle, additive or interacting.
	sharePrior = prior{spread: 2.5, scatter: 1.5, lower: -14, upper: 8}

	// A further part is small detail by default, and can vanish or take over.
	detailPrior = prior{centre: -4, spread: 5, lower: -24, upper: 10}

	// Warps are centred on the identity. The steps of a free slope keep it smooth.
	exponentialPrior = prior{spread: 1, lower: -8, upper: 8}
	freeSlopePrior   = prior{spread: 0.3, scatter: 0.5, walk: true, lower: -7, upper: 5}
	outputWarpPrior  = prior{spread: 0.8, lower: -3, upper: 3}

	// Envelopes are centred on a constant amplitude.
	envelopePriors = []prior{Parabola: {spread: 1.5, lower: -12, upper: 12}, Grid: {spread: 1.2, lower: -12, upper: 12}}

	// A plane of a crease depends on few of the inputs, and its edge is a little rounded.
	offsetPrior    = prior{spread: 0.5, lower: -10, upper: 10}
	slopePrior     = prior{scatter: 0.1, sparse: true, lower: -10, upper: 10}
	sharpnessPrior = prior{centre: math.Log(15), spread: 1.5, lower: 0, upper: 8}

	// Roughness may be anything from a solver's last digits to a few per cent.
	roughnessPrior = prior{centre: math.Log(1e-4), spread: 4, lower: math.Log(1e-14), upper: math.Log(1e2)}

	// The noise is about a tenth of the process's standard deviation, to within a decade.
	noisePrior = prior{centre: math.Log(1e-2), spread: 2.5, lower: math.Log(1e-10), upper: math.Log(1e2)}
)

// newShape lays the parameters out. Length scales of a radial kernel grow with the root
// of the number of inputs, as distances do, and those of a further part are shorter.
func (m Model) newShape(all sift.Runs) *shape {
	low, high := slices.Min(all.Output), slices.Max(all.Output)
	inputs := all.Inputs.Cols
	s := &shape{Model: m, width: inputs, inputs: inputs, coordinates: inputs, middle: low/2 + high/2, reach: high/2 - low/2}
	if m.Front != NoFront {
		s.coordinates++
		s.front = s.add(frontBasis(m.Front, array.Packed(s.inputs, 1)).Rows, frontPrior)
		s.steepness = s.add(1, steepnessPrior)
	}
	for range m.Creases {
		s.coordinates++
		s.creases = append(s.creases, creaseShape{s.add(m.Planes, offsetPrior), s.add(m.Planes*inputs, slopePrior), s.add(1, sharpnessPrior)})
	}
	for i, part := range m.Parts {
		var p partShape
		p.kernel, _ = exact.CoreKernel(part.Kernel) // prepare has checked it
		typical := 0.5 * math.Sqrt(float64(inputs))
		lengthScales := prior{centre: math.Log(typical), spread: 1.5, scatter: 1.2, lower: -6, upper: 7}
		if part.ANOVA {
			lengthScales.centre, lengthScales.scatter = math.Log(0.5), 0.7
			p.shares = s.add(s.coordinates, sharePrior)
		}
		if i > 0 {
			lengthScales.centre--
			lengthScales.spread, lengthScales.scatter = 1, 0.7
			p.variance = s.add(1, detailPrior)
		}
		p.lengthScales = s.add(s.coordinates, lengthScales)
		if part.Envelope != NoEnvelope {
			terms := envelopeBasis(part.Envelope, array.Packed(inputs, 1)).Rows
			p.envelope = s.add(terms, envelopePriors[part.Envelope])
		}
		s.parts = append(s.parts, p)
	}
	switch m.InputWarp {
	case Exponential:
		s.warps = []group{s.add(s.inputs, exponentialPrior)}
	case FreeSlope:
		for range s.inputs {
			s.warps = append(s.warps, s.add(knots, freeSlopePrior))
		}
	}
	if m.OutputWarp {
		s.outputWarp = s.add(1, outputWarpPrior)
	}
	if m.Noisy && m.Nugget == 0 {
		s.noise = s.add(1, noisePrior)
	} else if m.isRough() {
		s.noise = s.add(1, roughnessPrior)
	}
	return s
}

func (s *shape) add(count int, p prior) group {
	g := group{from: s.size, to: s.size + count, prior: p}
	s.groups, s.size = append(s.groups, g), g.to
	return g
}

// fill returns parameters with one value for each group.
func (s *shape) fill(value func(prior) float64) []float64 {
	parameters := make([]float64, 0, s.size)
	for _, g := range s.groups {
		parameters = append(parameters, slices.Repeat([]float64{value(g.prior)}, g.to-g.from)...)
	}
	return parameters
}

// possible reports whether the parameters are of this shape and within their
// bounds, with a margin for another processor's rounding of those, and whether a
// front has a direction.
func (s *shape) possible(parameters []float64) bool {
	const margin = 1e-6
	return len(parameters) == s.size && !slices.ContainsFunc(s.groups, func(g group) bool {
		values := g.of(parameters)
		return slices.Min(values) < g.lower-margin || slices.Max(values) > g.upper+margin ||
			g == s.front && floats.Norm(values, 2) < margin
	})
}

// penalty returns the negative log prior density, up to a constant, and its gradient.
func (s *shape) penalty(parameters []float64) (value float64, gradient []float64) {
	gradient = make([]float64, len(parameters))
	for _, g := range s.groups {
		if g == s.front {
			value += frontPenalty(g.of(parameters), g.of(gradient), s.inputs)
		} else {
			value += g.penalty(g.of(parameters), g.of(gradient))
		}
	}
	return value, gradient
}

// penalty adds its derivatives to gradient.
func (p prior) penalty(values, gradient []float64) (sum float64) {
	if p.scatter == 0 {
		for i, value := range values {
			z := (value - p.centre) / p.spread
			sum += z * z / 2
			gradient[i] += z / p.spread
		}
		return sum
	}
	width := priorDF * p.scatter * p.scatter
	if p.sparse {
		for i, value := range values {
			sum += (priorDF + 1) * math.Log1p(value*value/width) / 2
			gradient[i] += (priorDF + 1) * value / (width + value*value)
		}
		return sum
	}
	count := float64(len(values))
	mean := floats.Sum(values) / count
	z := (mean - p.centre) / p.spread
	sum = z * z / 2
	throughMean := z / p.spread
	for i, value := range values {
		gap := value - mean
		if p.walk {
			gap = value - values[max(i-1, 0)]
		}
		sum += (priorDF + 1) * math.Log1p(gap*gap/width) / 2
		pull := (priorDF + 1) * gap / (width + gap*gap)
		gradient[i] += pull
		if p.walk {
			gradient[max(i-1, 0)] -= pull
		} else {
			throughMean -= pull
		}
	}
	floats.AddConst(throughMean/count, gradient)
	return sum
}
