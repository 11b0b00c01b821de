package deepcv

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/mcmc"
)

// A step is normal, with a standard deviation whose logarithm is uniform between −stepRange and 0.
// Such a mixture needs no tuning. wholeShare is the share of slice steps that move a node at every run.
const (
	stepRange  = 4
	wholeShare = 0.2
)

// A density is that of a layer's values, node by node, at some points.
type density struct {
	points           linalg.Matrix // a column each
	values           []float64
	squared, scratch linalg.Matrix
	// Accepting a proposal swaps its factor, the trial, with the current one.
	current, trial   linalg.Matrix
	whitened         []float64
	logDensity, last float64
}

func newDensity(points linalg.Matrix, values []float64) *density {
	n, size := points.Cols, len(values)
	return &density{
		points: points, values: values, squared: array.Packed(n, n), scratch: array.Packed(n, n),
		current: linalg.New(size, size), trial: linalg.New(size, size), whitened: linalg.NewVector(size),
	}
}

// evaluate returns the log density under a trial, or −∞ if its matrix does not factorise.
func (d *density) evaluate(l layer, nugget float64) float64 {
	n := d.points.Cols
	linalg.ColumnDistances(d.squared, d.points, d.points)
	for q := range l.nodes() {
		for p := q; p < l.nodes(); p++ {
			l.blockTo(d.trial.Slice(q*n, (q+1)*n, p*n, (p+1)*n), d.squared, d.scratch, q, p, d.points.Rows)
		}
	}
	linalg.AddDiagonal(d.trial, nugget)
	d.last = math.Inf(-1)
	if linalg.Cholesky(d.trial) == nil {
		d.last = d.under(d.trial)
	}
	return d.last
}

// under returns the log density under a factor, and leaves the whitened values.
func (d *density) under(factor linalg.Matrix) float64 {
	copy(d.whitened, d.values)
	linalg.ForwardVec(factor, d.whitened)
	return -(linalg.Dot(d.whitened, d.whitened) + linalg.LogDet(factor)) / 2
}

func (d *density) accept() { d.current, d.trial, d.logDensity = d.trial, d.current, d.last }

// chain samples the posterior of one group: Metropolis steps for the layers' parameters, and
// elliptical slice steps for the latent values.
type chain struct {
	sample

	latent, outer *density
	sampleNugget  bool
	random        *rand.Rand
	slice         *mcmc.Slice
	mean, noise   []float64
}

// newChain returns a chain that starts at first, and changes it in place. The outputs are node by node.
func newChain(inputs linalg.Matrix, outputs []float64, first sample, fixedNugget float64, random *rand.Rand) (*chain, error) {
	size := len(first.Values)
	c := &chain{
		sample: first, sampleNugget: fixedNugget == 0, random: random,
		latent: newDensity(inputs, first.Values), outer: newDensity(first.latentPoints(), outputs),
		slice: mcmc.NewSlice(size), mean: make([]float64, size), noise: make([]float64, size),
	}
	return c, deep.Start(&c.Nugget, fixedNugget, c.refresh)
}

// refresh evaluates both layers anew, and reports whether they are finite.
func (c *chain) refresh() bool {
	sum := c.latent.evaluate(c.Latent, deep.Jitter) + c.outer.evaluate(c.Outer, c.Nugget)
	c.latent.accept()
	c.outer.accept()
	return array.Finite(sum)
}

// sweepCost returns the operations of a sweep, with a kernel's value counted as 100.
func (c *chain) sweepCost() float64 {
	const perSlice = 10
	cost := func(l layer, evaluations int) float64 {
		size := float64(l.nodes() * c.latent.points.Cols)
		return float64(evaluations) * size * size * (size/3 + 50*float64(l.nodes()+1))
	}
	return cost(c.Latent, len(c.Latent)+2) + cost(c.Outer, len(c.Outer)+3+perSlice*c.Latent.nodes())
}

func (c *chain) run(ctx context.Context, sweeps, draws int) ([]sample, error) {
	samples, err := mcmc.Run(sweeps, draws, func(bool) error { return c.sweep(ctx) }, c.clone)
	for i, deviates := range deep.Deviates(len(samples), c.Latent.nodes(), c.random) {
		samples[i].Deviates = deviates
	}
	return samples, err
}

func (c *chain) sweep(ctx context.Context) error {
	if c.sampleNugget {
		evaluate := func(nugget, _ float64) float64 { return c.outer.evaluate(c.Outer, nugget) }
		if _, moved := deep.Step(deep.NuggetReach).Step(c.random, &c.Nugget, c.outer.logDensity, evaluate); moved {
			c.outer.accept()
		}
	}
	c.updateLayer(c.Outer, c.outer, c.Nugget, outerAmplitude)
	c.updateLayer(c.Latent, c.latent, deep.Jitter, latentAmplitude)
	for node := range c.Latent.nodes() {
		c.sliceNode(node)
	}
	return ctx.Err()
}

// updateLayer moves each parameter, then all widths together, and then all of B by a factor.
func (c *chain) updateLayer(l layer, d *density, nugget, amplitude float64) {
	proposal, widths := slices.Clone(l), 2*l.nodes()
	for move := range len(l) + 2 {
		step := c.random.NormFloat64() * math.Exp(-stepRange*c.random.Float64())
		threshold := d.logDensity + l.logPrior(amplitude) - c.random.ExpFloat64()
		copy(proposal, l)
		switch move {
		case len(l):
			floats.AddConst(step, proposal[:widths])
		case len(l) + 1:
			floats.Scale(math.Exp(step), proposal[widths:])
			threshold -= step * float64(len(l)-widths) // the Jacobian
		default:
			proposal[move] += step
		}
		if d.evaluate(proposal, nugget)+proposal.logPrior(amplitude) > threshold {
			copy(l, proposal)
			d.accept()
		}
	}
}

// sliceNode moves some of the latent values' whitened coordinates, which are independent a priori:
// those of one node, and mostly only at its later runs, so that fine detail moves by an angle of its own.
func (c *chain) sliceNode(node int) {
	runs, held := c.latent.points.Cols, 0
	if c.random.Float64() >= wholeShare {
		held = int(math.Pow(float64(runs), c.random.Float64()))
	}
	factor, whitened := c.latent.current, c.latent.whitened
	c.latent.under(factor)
	clear(whitened[node*runs+held : (node+1)*runs])
	linalg.MulFactorVec(c.mean, factor, whitened)
	clear(whitened)
	for i := node*runs + held; i < (node+1)*runs; i++ {
		whitened[i] = c.random.NormFloat64()
	}
	linalg.MulFactorVec(c.noise, factor, whitened)
	evaluate := func(float64) float64 { return c.outer.evaluate(c.Outer, c.Nugget) }
	if _, moved := c.slice.Step(c.random, c.Values, c.mean, c.noise, c.outer.logDensity, evaluate); moved {
		c.outer.accept()
		c.latent.logDensity = c.latent.under(factor)
	}
}
