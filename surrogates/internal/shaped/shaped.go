// Package shaped is a nonstationary Gaussian process, whose covariance is built
// from optional shapes. With every option set, it is
//
//	g(y(x)) ~ GP(mean, scale·(k₁(w(x), w(x′)) + v·s(x)·s(x′)·k₂(w(x), w(x′)))),
//
// where g warps the output, w warps the inputs and may add coordinates for a front
// and for creases, s is an envelope, and each kernel is radial or an ANOVA kernel.
// The mean and the scale are integrated out, and all else takes its MAP estimate.
// The posterior has that one draw, and up to two more with the front moved, where
// the runs do not determine its place.
//
// An option helps on some responses and overfits on others, so these models are
// meant as members of an ensemble. A model fits one output.
package shaped

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// Model is a [surrogates.Model] for one output that varies.
type Model struct {
	// Parts are the terms of the covariance, of which there must be at least one.
	Parts []Part

	// Inputs, if not empty, are the only ones that it sees, in rising order.
	Inputs []int

	InputWarp InputWarp
	Front     Front

	// Creases is the number of further coordinates that are each a maximum of Planes planes.
	Creases, Planes int

	// Rough estimates a nugget that is part of a deterministic response, and so of its
	// predicted variance: what remeshing, time steps and printed digits add to it.
	Rough bool

	// OutputWarp fits a warp of the output, between two mirrored logarithms.
	OutputWarp bool

	// Noisy and Nugget mean what they do in package gp.
	Noisy  bool
	Nugget float64

	Search sift.Search
}

// Part is one term of the covariance, with a length scale per coordinate.
type Part struct {
	Kernel kernel.Kernel

	// ANOVA replaces the radial kernel by Π (1 + vₖ·k(wₖ − w′ₖ))/(1 + vₖ)
	// (Durrande, Ginsbourger, Roustant and Carraro 2013). Small vₖ make the
	// response additive, and large ones let all coordinates interact.
	ANOVA bool

	Envelope Envelope
}

// Envelope is the form of log s, which lets the amplitude of a part vary.
type Envelope int

// The envelopes. States store these numbers.
const (
	NoEnvelope Envelope = 0
	Parabola   Envelope = 1 // a parabola in each input
	Grid       Envelope = 2 // a free surface, for a few inputs
)

// InputWarp is a monotone map of each input.
type InputWarp int

// The input warps. States store these numbers.
const (
	NoWarp      InputWarp = 0
	Exponential InputWarp = 1 // an exponential, for a response that is faster at one end
	FreeSlope   InputWarp = 2 // a free slope, for one that is faster in any stretch
)

// Front is the form of a surface across which the response changes abruptly.
type Front int

// The fronts. States store these numbers.
const (
	NoFront Front = 0
	Flat    Front = 1 // a hyperplane
	Curved  Front = 2 // a quadric
	Free    Front = 3 // any smooth surface, for a few inputs
)

const format snapshot.Format = "shaped/2"

// payload is the state inside its envelope.
type payload struct {
	Settings string `json:"settings"`

	// Draws are the MAP estimate, and then any copies with the front moved.
	Draws [][]float64 `json:"draws"`
}

// Fit implements [surrogates.Model].
func (m Model) Fit(ctx context.Context, data surrogates.Data, options surrogates.FitOptions) (*surrogates.Posterior, error) {
	s, all, err := m.prepare(data)
	if err != nil {
		return nil, err
	}
	var best []float64
	if earlier, ok := snapshot.Warm(format, options.Warm, s.valid); ok {
		best = earlier.Draws[0]
	}
	random := rand.New(rand.NewPCG(options.Seed, 0))
	if best == nil || m.Search != sift.Keep {
		best, err = s.estimate(ctx, all, best, random)
		if err != nil {
			return nil, fmt.Errorf("shaped: %w", err)
		}
	}
	draws := append([][]float64{best}, s.frontDraws(all, best, random)...)
	state, err := format.SealJSON(data, payload{Settings: s.settings(), Draws: draws})
	if err != nil {
		return nil, fmt.Errorf("shaped: %w", err)
	}
	return s.posterior(data, all, draws, state)
}

// Restore implements [surrogates.Model], at the cost of a factorisation per draw.
func (m Model) Restore(ctx context.Context, data surrogates.Data, state []byte) (*surrogates.Posterior, error) {
	s, all, err := m.prepare(data)
	if err != nil {
		return nil, err
	}
	stored, err := snapshot.Restore(format, data, state, s.valid)
	if err != nil {
		return nil, fmt.Errorf("shaped: %w", err)
	}
	posterior, err := s.posterior(data, all, stored.Draws, state)
	return posterior, snapshot.Blame(ctx, err)
}

// isRough reports whether the nugget is roughness. Noise, or a nugget that is given, takes its place.
func (m Model) isRough() bool { return m.Rough && !m.Noisy && m.Nugget == 0 }

// prepare checks the settings and the data, and copies the runs.
func (m Model) prepare(data surrogates.Data) (*shape, sift.Runs, error) {
	if err := cmp.Or(exact.CheckNugget(m.Nugget), data.Validate()); err != nil {
		return nil, sift.Runs{}, fmt.Errorf("shaped: %w", err)
	}
	all := sift.Split(data)[0]
	switch {
	case len(m.Parts) == 0:
		return nil, sift.Runs{}, errors.New("shaped: a model needs a part")
	case len(data.Outputs[0]) != 1 || len(all.Output) < 4 || all.Constant():
		return nil, sift.Runs{}, errors.New("shaped: needs at least four runs of one output that varies")
	}
	width := all.Inputs.Cols
	if len(m.Inputs) > 0 {
		if !slices.IsSorted(m.Inputs) || m.Inputs[0] < 0 || m.Inputs[len(m.Inputs)-1] >= width || len(m.Inputs) > width {
			return nil, sift.Runs{}, fmt.Errorf("shaped: %v are not some of %d inputs", m.Inputs, width)
		}
		all.Inputs = array.Pick(all.Inputs, m.Inputs)
	}
	for _, part := range m.Parts {
		if _, err := exact.CoreKernel(part.Kernel); err != nil {
			return nil, sift.Runs{}, fmt.Errorf("shaped: %w", err)
		}
	}
	s := m.newShape(all)
	s.width = width
	return s, all, nil
}

func (s *shape) posterior(
	data surrogates.Data, all sift.Runs, parameters [][]float64, state []byte,
) (*surrogates.Posterior, error) {
	draws := make([]surrogates.Draw, len(parameters))
	for i := range draws {
		p, err := s.condition(all, parameters[i])
		if err != nil {
			return nil, fmt.Errorf("shaped: %w", err)
		}
		draws[i] = surrogates.Draw{Process: p, Outputs: []int{0}, Weights: []float64{1}, Scales: []float64{p.scale()}}
		if !s.isRough() {
			draws[i].Nugget = p.warped.Nugget()
		}
	}
	return surrogates.NewPosterior(data, draws, state)
}

// settings returns the key by which a state is known to be of this shape. Released
// states hold it, so a new option may add to it only when that option is set.
func (s *shape) settings() string {
	parts := make([]string, len(s.Parts))
	for i, part := range s.Parts {
		parts[i] = fmt.Sprintf("{%s %t %d}", part.Kernel, part.ANOVA, part.Envelope)
	}
	key := fmt.Sprintf("%d [%s] %d %d %t %t %v",
		s.inputs, strings.Join(parts, " "), s.InputWarp, s.Front, s.OutputWarp, s.Noisy, s.Nugget)
	if s.Creases > 0 || s.Rough || len(s.Inputs) > 0 {
		key += fmt.Sprintf(" %d %d %t %v", s.Creases, s.Planes, s.Rough, s.Inputs)
	}
	return key
}

// valid reports whether a fit of this shape could have made the payload.
func (s *shape) valid(p payload) bool {
	const mostDraws = 3 // the MAP estimate and two other places for its front
	return p.Settings == s.settings() && len(p.Draws) > 0 && len(p.Draws) <= mostDraws &&
		!slices.ContainsFunc(p.Draws, func(parameters []float64) bool { return !s.possible(parameters) })
}

// Relevance returns, for a posterior of this package, the inverse squared length scale of
// each input in the first part. That is in proportion to the mean square of its slope.
func Relevance(posterior *surrogates.Posterior) (relevance []float64) {
	p := posterior.Draws()[0].Process.(*process)
	for _, logScale := range p.shape.parts[0].lengthScales.of(p.parameters)[:p.shape.inputs] {
		relevance = append(relevance, math.Exp(-2*logScale))
	}
	return relevance
}

// Contradictory reports whether two runs at almost the same input differ by more
// than the steepest front could follow. Their difference then has to count as noise.
func Contradictory(r sift.Runs) bool {
	_, consistent := r.Distinct(sift.Limit{Near: 1e-4, Steepest: 1e4, Nugget: jitter})
	return !consistent
}
