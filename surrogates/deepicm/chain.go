package deepicm

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/mcmc"
)

// chain samples the posterior, which is the product of the two layers' densities
// and the priors of the parameters (section 3.2 of the paper).
type chain struct {
	*problem
	sample
	random *rand.Rand

	latentLayer, outerLayer                     *layer
	latentThetaStep, outerThetaStep, nuggetStep mcmc.Metropolis
	slice                                       *mcmc.Slice

	precisionRoot        linalg.Matrix
	mean, noise, scratch []float64
}

// newChain returns a chain that starts at first, and changes it in place.
func newChain(p *problem, first sample, random *rand.Rand) (*chain, error) {
	n := p.runs()
	c := &chain{
		problem: p, sample: first, random: random,
		latentLayer:     newLayer(p.kernel, latentPriorScale, p.inputs, first.latent, p.latentMean(p.inputs)),
		outerLayer:      newLayer(p.kernel, outerPriorScale, first.latent, p.independent, array.Packed(p.independent.Rows, n)),
		latentThetaStep: deep.Step(latentThetaReach),
		outerThetaStep:  deep.Step(outerThetaReach),
		nuggetStep:      deep.Step(deep.NuggetReach),
		slice:           mcmc.NewSlice(n),
		precisionRoot:   linalg.New(p.nodes(), p.nodes()),
		mean:            linalg.NewVector(n), noise: linalg.NewVector(n), scratch: linalg.NewVector(n),
	}
	return c, deep.Start(&c.nugget, p.fixedNugget, c.refresh)
}

// refresh evaluates both layers anew, and reports whether they are finite.
func (c *chain) refresh() bool {
	logDensity := c.evaluateLatent(c.latentTheta, math.Inf(-1)) + c.evaluateOuter(c.outerTheta, c.nugget, math.Inf(-1))
	c.latentLayer.accept()
	c.outerLayer.accept()
	return array.Finite(logDensity)
}

func (c *chain) evaluateLatent(theta, threshold float64) float64 {
	return c.latentLayer.evaluate(deep.KernelScale(c.kernel, theta), deep.Jitter, threshold)
}

func (c *chain) evaluateOuter(theta, nugget, threshold float64) float64 {
	return c.outerLayer.evaluate(deep.KernelScale(c.kernel, theta), nugget, threshold)
}

func (c *chain) run(ctx context.Context, sweeps, draws int) ([]sample, error) {
	return mcmc.Run(sweeps, draws, func(bool) error { return c.sweep(ctx) }, c.keep)
}

// keep returns a copy of the state, with a deviate for its warp.
func (c *chain) keep() sample {
	s := c.sample
	s.latent.Data = slices.Clone(s.latent.Data)
	s.deviate = drawDeviate(c.latentLayer.current.scatter, c.latentLayer.degreesOfFreedom(), c.random)
	return s
}

// sweep updates every unknown. It allocates nothing.
func (c *chain) sweep(ctx context.Context) error {
	if c.fixedNugget == 0 {
		c.updateParameter(&c.nugget, c.nuggetStep, c.outerLayer, func(nugget, threshold float64) float64 {
			return c.evaluateOuter(c.outerTheta, nugget, threshold)
		})
	}
	c.updateParameter(&c.outerTheta, c.outerThetaStep, c.outerLayer, func(theta, threshold float64) float64 {
		return c.evaluateOuter(theta, c.nugget, threshold)
	})
	c.updateParameter(&c.latentTheta, c.latentThetaStep, c.latentLayer, c.evaluateLatent)
	for node := range c.nodes() {
		if err := ctx.Err(); err != nil {
			return err
		}
		c.stretchNode(node)
		if err := c.sliceNode(node); err != nil {
			return err
		}
	}
	return nil
}

// updateParameter makes a Metropolis step for a parameter of a layer's density.
func (c *chain) updateParameter(parameter *float64, step mcmc.Metropolis, l *layer, evaluate func(value, threshold float64) float64) {
	if _, moved := step.Step(c.random, parameter, l.current.logDensity, evaluate); moved {
		l.accept()
	}
}
