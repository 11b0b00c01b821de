package deepgp

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/mcmc"
)

// chain samples the posterior of one output by algorithm 1 of the paper. Each
// node has a density given the layer below it, and the posterior is their
// product times the priors of the parameters.
type chain struct {
	*problem
	sample
	y      []float64
	random *rand.Rand

	nodes         []node
	nuggetIsFixed bool
	nuggetStep    mcmc.Metropolis
	screenWeight  float64
	slice         *mcmc.Slice

	// trials hold the evaluations of a proposal, one for each node of a layer.
	// Accepting it swaps them with those of the nodes.
	trials []evaluation

	whitened, mean, noise []float64
}

type node struct {
	evaluation
	below     linalg.Matrix // a view of its inputs, which may be latent values
	thetaStep mcmc.Metropolis
	screen    mcmc.Screen
}

// newChain returns a chain that starts at first, and changes it in place.
func newChain(p *problem, y []float64, first sample, random *rand.Rand) (*chain, error) {
	n := p.runs()
	c := &chain{
		problem: p, sample: first, y: y, random: random,
		nodes:        make([]node, p.outer()+1),
		nuggetStep:   deep.Step(deep.NuggetReach),
		slice:        mcmc.NewSlice(n),
		screenWeight: screenWeight,
		trials:       make([]evaluation, 1),
		whitened:     linalg.NewVector(n), mean: linalg.NewVector(n), noise: linalg.NewVector(n),
	}
	if p.latentLayers() > 1 {
		c.trials = make([]evaluation, p.width())
	}
	for i := range c.trials {
		c.trials[i] = newEvaluation(n)
	}
	for i := range c.nodes {
		c.nodes[i] = node{
			evaluation: newEvaluation(n),
			below:      p.below(i, p.inputs, c.latent),
			thetaStep:  deep.Step(p.thetaReach(i)),
		}
	}
	fixed := deep.FixedNugget(p.FixedNugget, p.Noisy, p.inputs, y)
	c.nuggetIsFixed = fixed > 0
	return c, deep.Start(&c.nugget, fixed, c.refresh)
}

// refresh evaluates every node anew, and reports whether all are finite.
func (c *chain) refresh() bool {
	for i := range c.nodes {
		e := &c.nodes[i].evaluation
		e.factor.Reset()
		if !c.evaluate(e, i, c.thetas[i], c.nugget, &mcmc.Screen{}) || !array.Finite(e.logDensity) {
			return false
		}
	}
	return true
}

func (c *chain) run(ctx context.Context, sweeps, draws int) ([]sample, error) {
	return mcmc.Run(sweeps, draws, func(bool) error { return c.sweep(ctx) }, c.clone)
}

// sweep updates every unknown once, from the outer layer down. It allocates nothing.
func (c *chain) sweep(ctx context.Context) error {
	if !c.nuggetIsFixed {
		c.updateNugget()
	}
	for i := c.outer(); i >= 0; i-- {
		if err := ctx.Err(); err != nil {
			return err
		}
		c.updateTheta(i)
		if i < c.outer() {
			c.updateLatent(i)
		}
	}
	return nil
}

func (c *chain) updateNugget() {
	i := c.outer()
	_, moved := c.nuggetStep.Step(c.random, &c.nugget, c.drawScreens(i, 1), func(nugget, _ float64) float64 {
		return c.try(&c.trials[0], i, c.thetas[i], nugget)
	})
	if moved {
		c.accept(i, 1)
	}
}

func (c *chain) updateTheta(i int) {
	_, moved := c.nodes[i].thetaStep.Step(c.random, &c.thetas[i], c.drawScreens(i, 1), func(theta, _ float64) float64 {
		return c.try(&c.trials[0], i, theta, c.nugget)
	})
	if moved {
		c.accept(i, 1)
	}
}

// updateLatent moves the values of a latent node. Their prior is the node's own
// density, and their likelihood is that of the whole layer above.
func (c *chain) updateLatent(i int) {
	latent := &c.nodes[i]
	deviation := math.Sqrt(c.Structure.LatentVariance)
	for run := range c.whitened {
		c.whitened[run] = deviation * c.random.NormFloat64()
	}
	latent.factor.MulVec(c.noise, c.whitened)
	var mean []float64
	if c.Structure.IdentityMean {
		mean = c.mean
		clear(mean)
		c.addMean(mean, 1, i, latent.below)
	}

	first := (i/c.width() + 1) * c.width()
	count := min(c.width(), len(c.nodes)-first)
	_, moved := c.slice.Step(c.random, c.latent.Row(i), mean, c.noise, c.drawScreens(first, count), func(float64) float64 {
		sum := 0.0
		for j := 0; j < count && !math.IsInf(sum, -1); j++ {
			sum += c.try(&c.trials[j], first+j, c.thetas[first+j], c.nugget)
		}
		return sum
	})
	if moved {
		c.accept(first, count)
		// Its own matrix has not changed, so this is a solve, and cannot fail.
		c.evaluate(&latent.evaluation, i, c.thetas[i], c.nugget, &mcmc.Screen{})
	}
}

// accept makes the trials the evaluations of count nodes.
func (c *chain) accept(first, count int) {
	for j := range count {
		c.nodes[first+j].evaluation, c.trials[j] = c.trials[j], c.nodes[first+j].evaluation
	}
}
