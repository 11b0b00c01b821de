package fidelity

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/fsa"
	"github.com/codriver-sim/codriver/surrogates/internal/kriging"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// The posterior over hypotheses is found by importance sampling from their prior, which needs no
// search and is sound with three runs. The priors were chosen with `codriver bench levels`.
const (
	sampled, kept = 1500, 6
	weighedRuns   = 80 // the most that the likelihood sees
	aloneShare    = 0.2
)

// A hypothesis is a prior for a level, in standardised units. With z the mean of the level below, x the
// centred inputs and k the Matérn 5/2 correlation of x, the level is z plus a process of covariance
//
//	1 + Slope²·z·z′ + Trend²·xᵀx′/inputs + (Discrepancy² + Factor²·z·z′)·k + Nonlinear²·k(x, z) + White²·δ.
type hypothesis struct {
	Weight      float64   `json:"weight"`
	Lengths     []float64 `json:"lengths"`
	ZLength     float64   `json:"z_length"`
	Slope       float64   `json:"slope"`
	Trend       float64   `json:"trend"`
	Discrepancy float64   `json:"discrepancy"`
	Factor      float64   `json:"factor"`
	Nonlinear   float64   `json:"nonlinear"`
	White       float64   `json:"white"`
}

// linkState holds the hypotheses that count. Their weights and Alone add up to 1.
type linkState struct {
	Hypotheses []hypothesis `json:"hypotheses"`
	Alone      float64      `json:"alone"`
}

func (s linkState) suits(l *link) bool {
	total := s.Alone
	for _, h := range s.Hypotheses {
		all := append([]float64{h.ZLength, h.White, h.Weight}, h.Lengths...)
		if len(h.Lengths) != l.runs.x.Cols || slices.Min(all) < 1e-9 || floats.Norm(append(all, h.Slope, h.Trend, h.Discrepancy, h.Factor, h.Nonlinear), 1) > 1e9 {
			return false
		}
		total += h.Weight
	}
	return len(s.Hypotheses) <= kept && s.Alone >= 0 && math.Abs(total-1) < 1e-9 && (s.Alone == 0 || l.own != nil)
}

// sites are points with the mean of the level below there.
type sites struct {
	x linalg.Matrix // centred
	z []float64
}

func (s sites) first(count int) sites { return sites{s.x.Slice(0, count, 0, s.x.Cols), s.z[:count]} }

// geometry is what the covariance between two sets of sites needs of their inputs.
type geometry struct{ squared, products linalg.Matrix }

func newGeometry(a, b sites, lengths []float64) geometry {
	g := geometry{array.Packed(len(a.z), len(b.z)), array.Packed(len(a.z), len(b.z))}
	if len(g.squared.Data) == 0 {
		return g
	}
	linalg.SquaredDistances(g.squared, fsa.Divided(a.x, lengths), fsa.Divided(b.x, lengths))
	linalg.MulTransB(g.products, 1/float64(a.x.Cols), a.x, b.x, 0)
	return g
}

// covariance returns that between two sets of sites, without the white part. The geometry's length
// scales are the hypothesis's over stretch.
func (h hypothesis) covariance(g geometry, stretch float64, a, b []float64) linalg.Matrix {
	c, joint := array.Packed(len(a), len(b)), make([]float64, len(b))
	linalg.Matern52.Values(c.Data, g.squared.Data, 1/(stretch*stretch))
	for i, z := range a {
		row, products := c.Row(i), g.products.Row(i)
		for k, other := range b {
			row[k] = 1 + h.Slope*h.Slope*z*other + h.Trend*h.Trend*products[k] + (h.Discrepancy*h.Discrepancy+h.Factor*h.Factor*z*other)*row[k]
		}
		if h.Nonlinear == 0 {
			continue
		}
		for k, squared := range g.squared.Row(i) {
			joint[k] = squared/(9*stretch*stretch) + (z-b[k])*(z-b[k])/(h.ZLength*h.ZLength)
		}
		linalg.Matern52.Values(joint, joint, 1)
		linalg.Axpy(row, h.Nonlinear*h.Nonlinear, joint)
	}
	return c
}

// variance is covariance between a site and itself.
func (h hypothesis) variance(x []float64, z float64) float64 {
	return 1 + (h.Slope*h.Slope+h.Factor*h.Factor)*z*z + h.Trend*h.Trend*linalg.Dot(x, x)/float64(len(x)) +
		h.Discrepancy*h.Discrepancy + h.Nonlinear*h.Nonlinear
}

// drawHypothesis draws from the prior, but for the length scales. One that stands alone ignores z.
func drawHypothesis(alone, noisy bool, random *rand.Rand) hypothesis {
	between := func(low, high float64) float64 { return low * math.Pow(high/low, random.Float64()) }
	perhaps := func(chance, low, high float64) float64 {
		if value := between(low, high); random.Float64() < chance {
			return value
		}
		return 0
	}
	h := hypothesis{ZLength: between(0.7, 5), Trend: perhaps(0.7, 0.01, 10), White: 1e-4 + perhaps(0.3, 1e-3, 0.3)}
	if noisy {
		h.White = between(3e-3, 1)
	}
	if alone {
		h.Discrepancy = between(0.3, 5)
		return h
	}
	h.Slope, h.Discrepancy = between(0.1, 2), between(1e-3, 2)
	h.Factor, h.Nonlinear = perhaps(0.5, 3e-3, 1), perhaps(0.4, 0.01, 3)
	return h
}

// A shape is a set of length scales that hypotheses stretch.
type shape struct {
	lengths  []float64
	geometry geometry
	penalty  float64 // in log likelihood, for having been fitted to the very runs
}

// shapes returns equal length scales, those of the level below, those of this level's differences
// from it, and those of this level alone.
func (l *link) shapes(ctx context.Context, runs sites, random *rand.Rand) (shapes []shape, _ error) {
	inputs, below := runs.x.Cols, sift.Runs{Inputs: runs.x}
	if l.lower.posterior != nil {
		below = sift.Split(l.lower.standardised)[l.output]
	}
	shapes = []shape{{lengths: slices.Repeat([]float64{0.5 * math.Sqrt(float64(inputs))}, inputs)}}
	_, slope := stat.LinearRegression(l.runs.z, l.y, nil, false)
	differences := floats.AddScaledTo(make([]float64, len(l.y)), l.y, -slope, l.runs.z)
	for i, fitted := range []sift.Runs{below, {Inputs: l.runs.x, Output: differences}, {Inputs: l.runs.x, Output: l.y}} {
		next := shapes[0]
		if len(fitted.Output) >= 5 && array.Finite(floats.Sum(fitted.Output)) {
			objective := kriging.NewObjective(kriging.Settings{Noisy: l.Noisy}, fitted.Sample(kriging.ExploreRuns/2, random))
			parameters, err := objective.Estimate(ctx, nil, random)
			if err != nil {
				return nil, err
			}
			next = shape{lengths: objective.Prior(parameters).LengthScales, penalty: min(float64(i), 1) * min(float64(inputs), float64(len(l.y))/3)}
		}
		shapes = append(shapes, next)
	}
	for i := range shapes {
		shapes[i].geometry = newGeometry(runs, runs, shapes[i].lengths)
	}
	return shapes, nil
}

// weigh returns the hypotheses that the level's runs support.
func (l *link) weigh(ctx context.Context, random *rand.Rand) (linkState, error) {
	count := min(len(l.y), weighedRuns)
	runs := l.runs.first(count)
	shapes, err := l.shapes(ctx, runs, random)
	if err != nil {
		return linkState{}, err
	}
	random = rand.New(rand.NewPCG(1, 1)) // the same hypotheses for every fit, so that only the runs change it
	all, logWeights := make([]hypothesis, sampled), make([]float64, sampled)
	alone := int(aloneShare * sampled)
	for i := range all {
		s, stretch := shapes[random.IntN(3)], 0.5*math.Pow(8, random.Float64())
		if i < alone {
			s = shapes[3*random.IntN(2)]
		}
		all[i] = drawHypothesis(i < alone, l.Noisy, random)
		all[i].Lengths = floats.ScaleTo(make([]float64, len(s.lengths)), stretch, s.lengths)
		logWeights[i] = l.logLikelihood(all[i], all[i].covariance(s.geometry, stretch, runs.z, runs.z), i < alone) - s.penalty
		if i < alone && l.own == nil {
			logWeights[i] = math.Inf(-1)
		}
	}
	return thin(all[alone:], logWeights[alone:], floats.LogSumExp(logWeights)), ctx.Err()
}

// logLikelihood is that of the first runs, given their covariance, which it overwrites.
func (l *link) logLikelihood(h hypothesis, covariance linalg.Matrix, alone bool) float64 {
	count := covariance.Rows
	if count == 0 {
		return 0
	}
	residuals := slices.Clone(l.y[:count])
	linalg.AddDiagonal(covariance, h.White*h.White)
	if !alone {
		floats.Sub(residuals, l.runs.z[:count])
		for i := range count {
			linalg.Axpy(covariance.Row(i), l.typicalSlope*l.typicalSlope, l.among.Row(i)[:count])
		}
	}
	if linalg.Cholesky(covariance) != nil {
		return math.Inf(-1)
	}
	linalg.ForwardVec(covariance, residuals)
	return -(linalg.Dot(residuals, residuals) + linalg.LogDet(covariance)) / 2
}

// thin keeps a few of the linked hypotheses, by systematic resampling in the order of their discrepancies.
func thin(linked []hypothesis, logWeights []float64, logTotal float64) linkState {
	// The level's own model is better than the hypotheses that stand for it here, so a little
	// weight on the others would add more error than it is worth.
	const leastTrust, negligible = 0.15, 0.01
	trust := math.Exp(floats.LogSumExp(logWeights) - logTotal)
	if !(trust > leastTrust) {
		return linkState{Alone: 1}
	}
	for i := range linked {
		linked[i].Weight = math.Exp(logWeights[i]-logTotal) / trust
	}
	if trust > 1-negligible {
		trust = 1
	}
	slices.SortStableFunc(linked, func(a, b hypothesis) int {
		return cmp.Compare(a.Discrepancy+a.Factor+a.Nonlinear+a.White, b.Discrepancy+b.Factor+b.Nonlinear+b.White)
	})
	state, total, taken := linkState{Alone: 1 - trust}, 0.0, 0.0
	for _, h := range linked {
		total += h.Weight
		if due := math.Round(total * kept); due > taken {
			h.Weight, taken = trust*(due-taken)/kept, due
			state.Hypotheses = append(state.Hypotheses, h)
		}
	}
	return state
}
