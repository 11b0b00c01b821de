package emulator

import (
	"context"
	"errors"
)

// An Average describes an output over the inputs at which the simulator works,
// with a value for each node.
type Average struct {
	// Mean is the mean response, and Deviation its standard deviation under the posterior.
	Mean, Deviation []float64
	// Variance is that of the response over the inputs.
	Variance []float64
}

// averagePoints is the number of inputs over which a response is averaged.
const averagePoints = 2048

// Averages returns the average of each output.
func (e *Emulator) Averages(ctx context.Context) ([]Average, error) {
	points, covered, err := e.WorkingPoints(averagePoints)
	if err == nil {
		points, err = e.space.Encode(points)
	}
	if err != nil {
		return nil, err
	} else if covered == 0 {
		return nil, errors.New("the simulator is thought to fail nearly everywhere, so there is nothing to average over")
	}
	summaries, err := e.posterior.Summarize(ctx, points, e.transform)
	averages := make([]Average, len(summaries))
	for j, summary := range summaries {
		for node := range summary.Mean {
			mean, deviation := e.scales[j].toUser(summary.Mean[node], summary.MeanVariance[node])
			_, spread := e.scales[j].toUser(0, summary.Variance[node])
			a := &averages[j]
			a.Mean, a.Deviation, a.Variance = append(a.Mean, mean), append(a.Deviation, deviation), append(a.Variance, spread*spread)
		}
	}
	return averages, err
}
