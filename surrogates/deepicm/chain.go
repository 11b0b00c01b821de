package deepicm

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/mcmc"
)

var errNotFinite = errors.New("the likelihood is not finite")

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
		outerLayer:      newLayer(p.kernel, outerPriorScale, first.latent, p.independent, packed(p.independent.Rows, n)),
		latentThetaStep: mcmc.Metropolis{Prior: gammaPrior(latentThetaReach), Floor: jitter},
		outerThetaStep:  mcmc.Metropolis{Prior: gammaPrior(outerThetaReach), Floor: jitter},
		nuggetStep:      mcmc.Metropolis{Prior: gammaPrior(nuggetReach), Floor: jitter},
		slice:           mcmc.NewSlice(n),
		precisionRoot:   linalg.New(p.nodes(), p.nodes()),
		mean:            linalg.NewVector(n), noise: linalg.NewVector(n), scratch: linalg.NewVector(n),
	}
	c.nugget = max(c.nugget, jitter)
	if p.FixedNugget > 0 {
		c.nugget = p.FixedNugget
	}
	for !c.refresh() {
		if c.nugget >= 1 {
			return nil, errNotFinite
		}
		c.nugget = max(10*c.nugget, 1e-14)
	}
	return c, nil
}

// refresh evaluates both layers anew, and reports whether they are finite.
func (c *chain) refresh() bool {
	logDensity := c.evaluateLatent(c.latentTheta, math.Inf(-1)) + c.evaluateOuter(c.outerTheta, c.nugget, math.Inf(-1))
	c.latentLayer.accept()
	c.outerLayer.accept()
	return finite(logDensity)
}

func (c *chain) evaluateLatent(theta, threshold float64) float64 {
	return c.latentLayer.evaluate(c.kernelScale(theta), jitter, threshold)
}

func (c *chain) evaluateOuter(theta, nugget, threshold float64) float64 {
	return c.outerLayer.evaluate(c.kernelScale(theta), nugget, threshold)
}

// run makes the sweeps and returns evenly spaced samples of their second half.
// The last of them is the final state.
func (c *chain) run(ctx context.Context, sweeps, draws int) ([]sample, error) {
	burnIn := sweeps / 2
	samples := make([]sample, 0, draws)
	for done := 1; done <= sweeps; done++ {
		if err := c.sweep(ctx); err != nil {
			return nil, err
		}
		if (done-burnIn)*draws/(sweeps-burnIn) > len(samples) {
			samples = append(samples, c.clone())
		}
	}
	return samples, nil
}

// sweep updates every unknown once. It allocates nothing.
func (c *chain) sweep(ctx context.Context) error {
	if c.FixedNugget == 0 {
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
		if err := c.updateNode(node); err != nil {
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

// updateNode moves the values of latent node j by a slice step, whose prior must
// be Gaussian. So it first draws B_w given the latent values, and forgets it
// afterwards. The paper plugs in an estimate, which changes the target.
//
// With P = B_w⁻¹ and residuals r, the prior given the other nodes is
//
//	rⱼ ~ N(−Σ (Pⱼₖ/Pⱼⱼ)·rₖ, K/Pⱼⱼ),    summed over k ≠ j.
//
// The paper moves all nodes along one ellipse, where steps are shorter.
func (c *chain) updateNode(j int) error {
	latent, root := c.latentLayer, c.precisionRoot
	drawPrecisionRoot(root, latent.current.scatter, latent.freedom(), c.random)
	precision := linalg.Dot(root.Row(j), root.Row(j))
	copy(c.mean, latent.mean.Row(j))
	for k := range c.nodes() {
		if k != j {
			latent.residualTo(c.scratch, k)
			linalg.Axpy(c.mean, -linalg.Dot(root.Row(j), root.Row(k))/precision, c.scratch)
		}
	}
	deviation := 1 / math.Sqrt(precision)
	for run := range c.scratch {
		c.scratch[run] = deviation * c.random.NormFloat64()
	}
	latent.current.factor.MulVec(c.noise, c.scratch)

	_, moved := c.slice.Step(c.random, c.latent.Row(j), c.mean, c.noise, c.outerLayer.current.logDensity, func(threshold float64) float64 {
		return c.evaluateOuter(c.outerTheta, c.nugget, threshold)
	})
	if moved {
		c.outerLayer.accept()
		if !latent.rowChanged(j) {
			return errNotFinite
		}
	}
	return nil
}
