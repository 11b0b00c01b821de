package kronecker

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/mcmc"
)

// While a chain burns in, a step grows after a success and shrinks after a failure,
// by factors that settle where 44% succeed (Gelman, Roberts and Gilks 1996).
const (
	firstStep, smallestStep, largestStep = 0.5, 1e-4, 4
	growth, shrinkage                    = 1.4, 0.77
)

// position is where a chain stands, with an element for each factor.
type position struct {
	Parameters []parameters `json:"parameters"`

	// Steps has the deviation of the proposals for each parameter, and last for all
	// the length scales together.
	Steps [][]float64 `json:"steps"`
}

// chain samples a regression's parameters by Metropolis within Gibbs, with normal
// proposals on the scale of [parameters] (Konomi and Lin, section 4).
type chain struct {
	*regression
	position
	priors  [][]prior
	factors []*factor
	random  *rand.Rand
}

// newChain starts at a position, moved within the priors' bounds, or at the priors'
// medians if that has no parameters.
func newChain(r *regression, priors [][]prior, start position, random *rand.Rand) (*chain, error) {
	c := &chain{regression: r, priors: priors, random: random}
	for i, d := range r.domains {
		values, steps := make(parameters, len(priors[i])), slices.Repeat([]float64{firstStep}, len(priors[i])+1)
		for k, p := range priors[i] {
			values[k] = p.mean
			if start.Parameters != nil {
				values[k] = min(max(start.Parameters[i][k], p.lower), p.upper)
			}
		}
		if start.Parameters != nil {
			copy(steps, start.Steps[i])
		}
		f, err := newFactor(d, values)
		if err != nil {
			return nil, err
		}
		c.Parameters, c.Steps, c.factors = append(c.Parameters, values), append(c.Steps, steps), append(c.factors, f)
	}
	return c, nil
}

// run makes so many sweeps and returns evenly spaced draws from the second half.
// Steps adapt in the first half only, so the second is a Markov chain.
func (c *chain) run(ctx context.Context, sweeps, draws int) ([][]parameters, error) {
	return mcmc.Run(sweeps, draws, func(burnIn bool) error { return c.sweep(ctx, burnIn) }, func() (draw []parameters) {
		for _, p := range c.Parameters {
			draw = append(draw, slices.Clone(p))
		}
		return draw
	})
}

// sweep proposes a move of every parameter. Without a response or a second run the
// data say nothing, and the chain stays where it is.
func (c *chain) sweep(ctx context.Context, adapt bool) error {
	if len(c.tensors) == c.regressors || c.degreesOfFreedom() == 0 {
		return ctx.Err()
	}
	for i := range c.factors {
		if c.domains[i].settles && !adapt {
			continue
		}
		w := c.newWalk(i)
		for move, step := range c.Steps[i] {
			if err := ctx.Err(); err != nil {
				return err
			}
			proposal := c.propose(i, move, step*c.random.NormFloat64())
			if proposal == nil {
				continue
			}
			change := shrinkage
			if w.try(proposal, move, -c.random.ExpFloat64()) {
				c.Parameters[i], change = proposal, growth
			}
			if adapt {
				c.Steps[i][move] = min(max(step*change, smallestStep), largestStep)
			}
		}
		c.factors[i] = w.current
	}
	return nil
}

// propose returns a factor's parameters after a move, or nil if it has no such
// move. The last one shifts all length scales, which the data tie together.
func (c *chain) propose(factor, move int, shift float64) parameters {
	proposal, priors := slices.Clone(c.Parameters[factor]), c.priors[factor]
	switch {
	case move < len(priors) && priors[move].lower < priors[move].upper:
		proposal[move] += shift
	case move == len(priors) && len(priors) > firstLengthIndex+1:
		for k := range proposal[firstLengthIndex:] {
			proposal[firstLengthIndex+k] += shift
		}
	default:
		return nil
	}
	return proposal
}

// walk moves one factor while the others are fixed. It keeps the sum in ρ's
// exponent, so that a length scale costs one coordinate's distances and not all.
type walk struct {
	likelihood *conditional
	priors     []prior

	current, proposed            *factor
	distances, proposedDistances linalg.Matrix
	logPosterior                 float64
}

func (c *chain) newWalk(i int) *walk {
	f := c.factors[i]
	w := &walk{
		likelihood: c.given(c.factors, i), priors: c.priors[i], current: f, proposed: emptyFactor(f.domain),
		distances: linalg.New(f.size(), f.size()), proposedDistances: linalg.New(f.size(), f.size()),
	}
	w.likelihood.partial = compress(w.likelihood.partial)
	distancesTo(w.distances, f.points, f.points, f.parameters, f.raiser, true)
	w.logPosterior = w.likelihood.logLikelihood(f) + logPrior(w.priors, f.parameters)
	return w
}

// try accepts the proposal if it raises the log posterior by more than the level.
func (w *walk) try(proposal parameters, move int, level float64) bool {
	logPosterior := logPrior(w.priors, proposal)
	if math.IsInf(logPosterior, -1) {
		return false
	}
	f, now := w.proposed, w.current.parameters
	f.parameters, f.raiser = proposal, w.current.raiser
	linalg.Copy(w.proposedDistances, w.distances)
	switch k := move - firstLengthIndex; {
	case move == roughnessIndex:
		f.raiser = newRaiser(proposal.power())
		distancesTo(w.proposedDistances, f.points, f.points, proposal, f.raiser, true)
	case move == len(proposal):
		floats.Scale(proposal.weight(0)/now.weight(0), w.proposedDistances.Data)
	case k >= 0:
		addDistances(w.proposedDistances, f.points.Row(k), f.points.Row(k), proposal.weight(k)-now.weight(k), f.raiser, true)
	}
	if f.factorize(w.proposedDistances, proposal.nugget()) != nil {
		return false
	}
	logPosterior += w.likelihood.logLikelihood(f)
	if !(logPosterior > w.logPosterior+level) {
		return false
	}
	w.current, w.proposed, w.logPosterior = f, w.current, logPosterior
	w.distances, w.proposedDistances = w.proposedDistances, w.distances
	return true
}
