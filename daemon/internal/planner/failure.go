package planner

import (
	"context"

	"github.com/codriver-sim/codriver/surrogates/failure"
)

// classify learns where the simulator fails. It returns nil if it never has,
// or if nothing can be learnt.
func (p *Planner) classify(ctx context.Context, h history) (classifier *failure.Classifier) {
	if len(h.failed) == 0 {
		return nil
	}
	err := safely(func() error {
		worked, err := p.space.Encode(h.done)
		if err != nil {
			return err
		}
		failed, err := p.space.Encode(h.failed)
		if err != nil {
			return err
		}
		classifier, err = failure.Fit(ctx, worked, failed)
		return err
	})
	if err != nil && ctx.Err() == nil {
		p.log.Warn().Err(err).Msg("cannot learn where the simulator fails")
	}
	return classifier
}

// success returns the chance of success at encoded points, for a
// designs.Request. It is nil if there is no classifier.
func success(classifier *failure.Classifier) func([][]float64) []float64 {
	if classifier == nil {
		return nil
	}
	return func(points [][]float64) []float64 {
		chances := classifier.Chance(points)
		for i := range chances {
			chances[i] = 1 - chances[i]
		}
		return chances
	}
}

// failureChances returns the chance of failure at encoded points.
func (s *Surrogate) failureChances(points [][]float64) []float64 {
	if s.classifier == nil {
		return make([]float64, len(points))
	}
	return s.classifier.Chance(points)
}
