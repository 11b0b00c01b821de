package planner

import (
	"context"
	"math"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/gp"
)

// Uniform returns points to integrate over: a scrambled Sobol sequence in the
// inputs that vary, each uniform on its own scale. Unlike a design, it repeats
// the points of a discrete space as chance has it.
func Uniform(inputs []campaign.Input, count int, seed uint64) ([][]float64, error) {
	var ranges []designs.Input
	var discrete []int
	for _, in := range inputs {
		if in.Fixed != nil {
			continue
		}
		if in.Choices != nil {
			in.Min, in.Max, in.Integer = 0, float64(len(in.Choices)-1), true
		}
		if in.Integer {
			discrete, in.Min, in.Max = append(discrete, len(ranges)), in.Min-0.5, in.Max+0.5
		}
		ranges = append(ranges, designs.Input{Min: in.Min, Max: in.Max, Log: in.Log})
	}
	space, err := designs.NewSpace(ranges...)
	if err != nil {
		return nil, err
	}
	points := designs.Sobol(space, count, seed)
	for _, point := range points {
		for _, k := range discrete {
			point[k] = min(math.Floor(point[k]+0.5), ranges[k].Max-0.5)
		}
	}
	return points, nil
}

// WorkingPoints spreads count points over the space, and returns those at which
// the simulator is more likely to work than to fail, with their share. If there
// are none, it returns them all, and 0.
func (s *Surrogate) WorkingPoints(count int) ([][]float64, float64, error) {
	points, err := Uniform(s.campaign.Inputs, count, s.campaign.SeedFor("estimate", 0))
	if err != nil {
		return nil, 0, err
	}
	encoded, err := s.space.Encode(points)
	if err != nil {
		return nil, 0, err
	}
	var working [][]float64
	for i, chance := range s.failureChances(encoded) {
		if chance < 0.5 {
			working = append(working, points[i])
		}
	}
	if len(working) == 0 {
		return points, 0, nil
	}
	return working, float64(len(working)) / float64(count), nil
}

// Cost returns roughly the operations that a prediction takes at one point, as
// fast as those of a matrix product.
func (s *Surrogate) Cost() float64 {
	const (
		perCovariance, perNode = 100, 1000
		kroneckerDraws         = 10
		mostSolved             = 1024 // values in a solve of the nonseparable model
	)
	design := s.posterior.Design()
	solve := func(size float64) float64 { return size * (size + perCovariance + 4*float64(design.Inputs())) }
	runs, nodes := float64(design.Runs()), float64(s.campaign.Size())
	switch {
	case s.ByComponents():
		return float64(len(design.Draws()))*solve(runs) + nodes*(perNode+4*float64(design.Outputs()))
	case s.campaign.Model.Kind == campaign.Nonseparable:
		return nodes * solve(min(runs*nodes, mostSolved))
	}
	return kroneckerDraws * (solve(runs) + nodes*(perCovariance+2*runs))
}

// ByComponents reports whether the model is one of scalars, which sees a field
// through its principal components.
func (s *Surrogate) ByComponents() bool {
	_, ok := s.posterior.Decomposition()
	return ok
}

// StandIn fits a gp on principal components to the same runs. It is for work that
// needs more predictions than the campaign's model can afford.
func (s *Surrogate) StandIn(ctx context.Context) (*Surrogate, error) {
	standIn := &Surrogate{campaign: s.campaign, space: s.space, history: s.history, classifier: s.classifier}
	data, err := standIn.scaleData(s.history)
	if err != nil {
		return nil, err
	}
	model := fields.Components{Scalar: gp.Model{Noisy: s.campaign.Simulator.Noisy}}
	if standIn.posterior, err = model.Fit(ctx, data, surrogates.FitOptions{Seed: s.campaign.SeedFor("stand-in", 0)}); err != nil {
		return nil, err
	}
	standIn.noise, standIn.Errors = standIn.posterior.Noise, standIn.expectedErrors(ctx)
	return standIn, nil
}
