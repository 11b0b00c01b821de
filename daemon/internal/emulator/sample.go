package emulator

import (
	"context"
	"fmt"
	"math"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
)

// MostSampledPoints is the most distinct inputs in a joint sample, which costs their cube.
const MostSampledPoints = 4096

// sampleValues bounds the values that are drawn at once, unless one sample has more. That
// may have mostSampleValues.
const sampleValues, mostSampleValues = 1 << 22, 1 << 25

// Sample draws the mean response count times, jointly over the inputs, the outputs and their nodes.
// Each sample has a row for each of the inputs, as in a [Response]. The places must be nodes.
func (e *Emulator) Sample(ctx context.Context, inputs []map[string]any, places []problem.Place, count int, take func(rows [][]float64)) error {
	encoded, err := e.encode(inputs)
	if err != nil || len(inputs) == 0 {
		return err
	}
	var points [][]float64
	pointOf, known := make([]int, len(inputs)), map[string]int{}
	for i, point := range encoded {
		key := fmt.Sprint(point)
		if _, seen := known[key]; !seen {
			known[key], points = len(points), append(points, point)
		}
		pointOf[i] = known[key]
	}
	if most := max(min(MostSampledPoints, mostSampleValues/e.problem.Size()), 1); len(points) > most {
		return fmt.Errorf("a joint sample of these outputs can have %d different points, and there are %d; use a part of them", most, len(points))
	}
	grid, nodes := e.gridOf(places)
	size := max(sampleValues/(len(points)*e.problem.Size()), 1)
	for first := 0; first < count; first += size {
		samples := min(size, count-first)
		values, err := e.posterior.Sample(ctx, points, samples, e.problem.SeedFor("samples", first), e.realise)
		if err != nil {
			return err
		}
		for sample := range samples {
			rows := make([][]float64, len(inputs))
			for i := range rows {
				for j, output := range e.problem.Outputs {
					whole := values[j][(sample*len(points)+pointOf[i])*output.Shape.Size():]
					rows[i] = append(rows[i], pick(whole, e.keptNodes(j, grid, nodes[i]))...)
				}
			}
			take(rows)
		}
	}
	return nil
}

// realise takes a deviation from a Gaussian's mean to the user's units. Under a logarithm, the value
// is lognormal with the bounded moments of a prediction.
func (e *Emulator) realise(output int, mean, variance, deviation float64) float64 {
	s := e.scales[output]
	value, spread := s.moments(mean, variance)
	if !s.log {
		value += deviation
	} else if variance > 0 && value > 0 {
		width := math.Log1p(spread / value / value)
		value *= math.Exp(deviation*math.Sqrt(width/variance) - width/2)
	}
	value, _ = s.toUser(value, 0)
	return value
}
