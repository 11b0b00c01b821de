package planner

import (
	"context"
	"slices"

	"github.com/codriver-sim/codriver/designs"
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

// avoidFailures hands the failed runs over to the classifier, if there is one.
// Without it they stay pending, which lowers the variance around them and so
// keeps the next run away, also from places that do need one.
func (h history) avoidFailures(request *designs.Request, classifier *failure.Classifier) {
	if classifier == nil {
		return
	}
	request.Taken, request.Pending = slices.Concat(h.done, h.failed), h.unfinished
	request.Success = func(points [][]float64) []float64 {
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
