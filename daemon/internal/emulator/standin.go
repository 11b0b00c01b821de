package emulator

import (
	"context"

	"github.com/codriver-sim/codriver/surrogates"
)

// Cost returns roughly the operations that a prediction takes at one point, as
// fast as those of a matrix product.
func (e *Emulator) Cost() float64 {
	const (
		perCovariance, perNode = 100, 1000
		kroneckerDraws         = 10
		drawsOnLevels          = 12   // that one draw of a model of levels hides
		mostSolved             = 1024 // values in a solve of the nonseparable model
	)
	design := e.posterior.Design()
	solve := func(size float64) float64 { return size * (size + perCovariance + 4*float64(design.Inputs())) }
	runs, nodes := float64(design.Runs()), float64(e.problem.Size())
	switch {
	case len(e.CountedRuns()) < len(e.runs) && e.ByComponents():
		return drawsOnLevels*float64(design.Outputs())*solve(runs) + nodes*(perNode+4*float64(design.Outputs()))
	case e.ByComponents():
		return float64(len(design.Draws()))*solve(runs) + nodes*(perNode+4*float64(design.Outputs()))
	case e.model.Kind == "nonseparable":
		return nodes * solve(min(runs*nodes, mostSolved))
	}
	return kroneckerDraws * (solve(runs) + nodes*(perCovariance+2*runs))
}

// StandIn fits a gp on principal components to the same runs. It is for work that
// needs more predictions than the campaign's model can afford.
func (e *Emulator) StandIn(ctx context.Context) (*Emulator, error) {
	if hidden := e.space.hidden; hidden != nil {
		standIn, err := hidden.StandIn(ctx)
		if err != nil {
			return nil, err
		}
		return standIn.AtLastLevel()
	}
	standIn := *e
	standIn.model = Model{Kind: "gp", Noisy: e.model.Noisy}
	data, scales, err := e.scaledData()
	if err != nil {
		return nil, err
	}
	model, _ := standIn.model.build(e.problem)
	options := surrogates.FitOptions{Seed: e.problem.SeedFor("stand-in", 0)}
	if err := standIn.setPosterior(model.Fit(ctx, data, options)); err != nil {
		return nil, err
	}
	standIn.scales = scales
	standIn.Errors = standIn.expectedErrors(ctx)
	return &standIn, nil
}
