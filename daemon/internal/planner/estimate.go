package planner

import (
	"context"
	"math"

	"github.com/codriver-sim/codriver/designs"
)

// workingPoints returns encoded points that stand for the part of the input
// space where the simulator works, of about count over all of it.
func (s *Surrogate) workingPoints(count int) ([][]float64, error) {
	points, err := s.space.Encode(designs.Sobol(s.space, count, s.campaign.SeedFor("estimate", 0)))
	var working [][]float64
	for i, chance := range s.failureChances(points) {
		if chance < 0.5 {
			working = append(working, points[i])
		}
	}
	return working, err
}

// estimateErrors returns each output's leave-one-out RMSE over its standard
// deviation, or nil if the model has none to give.
func (s *Surrogate) estimateErrors(ctx context.Context, h history) map[string]float64 {
	left, err := s.inUserUnits(s.posterior.LeaveOneOut(ctx, s.transform))
	if err != nil {
		return nil
	}
	estimates := map[string]float64{}
	for j, output := range s.campaign.Outputs {
		if estimate := RelativeError(column(left.Mean, j), column(h.outputs, j)); !math.IsInf(estimate, 0) && !math.IsNaN(estimate) {
			estimates[output.Name] = estimate
		}
	}
	return estimates
}

// RelativeError is the RMSE of predictions over the standard deviation of the
// truth. It is 0 for a constant that is predicted exactly.
func RelativeError(predicted, truth []float64) float64 {
	_, spread := meanAndSpread(truth)
	sum := 0.0
	for i := range truth {
		if miss := predicted[i] - truth[i]; math.Abs(miss) > 8*0x1p-52*math.Abs(truth[i]) {
			sum += (miss / spread) * (miss / spread)
		}
	}
	return math.Sqrt(sum / float64(len(truth)))
}

// fewestForEstimate is the number of done runs from which stop.error trusts the
// estimate. Fewer can all have missed what matters.
func (p *Planner) fewestForEstimate() int { return max(10, 2*len(p.campaign.Inputs)+4) }

// within reports whether every output has an error within a target above 0.
func (s *Surrogate) within(target float64) bool {
	for _, output := range s.campaign.Outputs {
		if estimate, ok := s.Errors[output.Name]; !ok || estimate > target {
			return false
		}
	}
	return target > 0
}
