// Package joint draws samples from a posterior, jointly over points and outputs.
package joint

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// A Realise returns an output's value, given the moments of one Gaussian and a deviation from its mean.
type Realise func(output int, mean, variance, deviation float64) float64

// A gaussian is one draw, or the draws of one family.
type gaussian struct {
	draws   []surrogates.Draw
	outputs []int
}

// Sample returns values by output, each as sample × point. A sample takes one Gaussian of each
// mixture, and outputs that have their draws in common take the same.
func Sample(ctx context.Context, draws []surrogates.Draw, points [][]float64, count int, random *rand.Rand, realise Realise) (map[int][]float64, error) {
	values := map[int][]float64{}
	for _, mixture := range mixturesOf(draws) {
		weights := make([]float64, len(mixture))
		for i, g := range mixture {
			weights[i] = g.draws[0].Weights[0]
		}
		for _, output := range mixture[0].outputs {
			values[output] = make([]float64, count*len(points))
		}
		rare := takeRare(weights)
		for i, samples := range Share(count, weights, random) {
			if err := ctx.Err(); err != nil {
				return nil, err
			} else if len(samples) == 0 {
				continue
			}
			if err := mixture[i].sampleTo(values, samples, points, random, realise); err != nil {
				return nil, err
			}
		}
		for i, weight := range rare {
			if weight == 0 {
				continue
			} else if err := mixture[i].blendInto(values, weight, count, points, random, realise); err != nil {
				return nil, err
			}
		}
	}
	return values, nil
}

// takeRare moves the weights that are too small to be drawn often into a list of their own. A wide
// draw of such a weight can hold much of a mixture's variance.
func takeRare(weights []float64) []float64 {
	rare, least := make([]float64, len(weights)), slices.Max(weights)/100
	for i, weight := range weights {
		if weight < least {
			rare[i], weights[i] = weight, 0
		}
	}
	return rare
}

// blendInto moves every sample a random share of the way to one of this draw. The share has the mean
// and variance of being drawn or not, so the moments are those of the mixture. An output that cannot
// be negative stays so.
func (g gaussian) blendInto(values map[int][]float64, weight float64, count int, points [][]float64, random *rand.Rand, realise Realise) error {
	own := map[int][]float64{}
	for _, output := range g.outputs {
		own[output] = make([]float64, count*len(points))
	}
	if err := g.sampleTo(own, Share(count, []float64{1}, random)[0], points, random, realise); err != nil {
		return err
	}
	shares := make([]float64, count)
	for sample := range shares {
		shares[sample] = weight + float64(2*random.IntN(2)-1)*math.Sqrt(weight*(1-weight))
	}
	for output, others := range own {
		signed := realise(output, 0, 1, -1e100) < 0
		for at, other := range others {
			if moved := values[output][at] + shares[at/len(points)]*(other-values[output][at]); signed || moved > 0 {
				values[output][at] = moved
			}
		}
	}
	return nil
}

// mixturesOf sorts the draws into sets that cover the same outputs. Where that cannot be done, as
// no model here has it, every output stands alone.
func mixturesOf(draws []surrogates.Draw) (mixtures [][]gaussian) {
	var all []gaussian
	families := map[any]int{}
	for _, draw := range draws {
		at := len(all)
		if member, ok := draw.Process.(surrogates.FamilyMember); ok {
			if _, known := families[member.Family()]; !known {
				families[member.Family()] = at
			}
			at = families[member.Family()]
		}
		if at == len(all) {
			all = append(all, gaussian{})
		}
		all[at].draws, all[at].outputs = append(all[at].draws, draw), append(all[at].outputs, draw.Outputs...)
	}
	for _, g := range all {
		at := slices.IndexFunc(mixtures, func(m []gaussian) bool { return overlap(m[0].outputs, g.outputs) })
		weights := g.draws[0].Weights
		switch {
		case slices.Min(weights) != slices.Max(weights) || (at >= 0 && !slices.Equal(mixtures[at][0].outputs, g.outputs)):
			return mixturesOf(Separate(draws))
		case at < 0:
			mixtures = append(mixtures, []gaussian{g})
		default:
			mixtures[at] = append(mixtures[at], g)
		}
	}
	return mixtures
}

func overlap(a, b []int) bool {
	return slices.ContainsFunc(a, func(output int) bool { return slices.Contains(b, output) })
}

// Separate returns draws of one output each, which are independent of each other.
func Separate(draws []surrogates.Draw) (single []surrogates.Draw) {
	for _, draw := range draws {
		for j := range draw.Outputs {
			single = append(single, surrogates.Draw{
				Process: position{draw.Process, j}, Outputs: draw.Outputs[j : j+1], Weights: draw.Weights[j : j+1], Scales: draw.Scales[j : j+1],
			})
		}
	}
	return single
}

// A position is one output of a process.
type position struct {
	surrogates.Process
	j int
}

func (g gaussian) sampleTo(values map[int][]float64, samples []int, points [][]float64, random *rand.Rand, realise Realise) error {
	size := len(points)
	if size*len(g.draws) > MostValues {
		return fmt.Errorf("a joint sample of this model can have %d points, and there are %d", MostValues/len(g.draws), size)
	}
	views, covariance := make([]surrogates.View, len(g.draws)), linalg.New(size*len(g.draws), size*len(g.draws))
	for a, draw := range g.draws {
		var err error
		if views[a], err = draw.Process.At(points); err != nil {
			return err
		}
		for b := range a + 1 {
			views[b].CovarianceTo(covariance.Slice(b*size, (b+1)*size, a*size, (a+1)*size).Dense(), views[a])
		}
		for i, variance := range views[a].Variance() {
			covariance.Set(a*size+i, a*size+i, variance)
		}
	}
	linalg.Mirror(covariance)
	root := Root(covariance)
	deviates := Mix(Root(correlations(g.draws[0])), func() []float64 { return Correlated(root, len(samples), random).Data })
	for a, draw := range g.draws {
		for j, output := range draw.Outputs {
			means, variances := views[a].Mean(j+offset(draw.Process)), views[a].Variance()
			for k, sample := range samples {
				for i, deviate := range deviates[j][k*covariance.Rows+a*size:][:size] {
					values[output][sample*size+i] = realise(output, means[i], draw.Scales[j]*variances[i], math.Sqrt(draw.Scales[j])*deviate)
				}
			}
		}
	}
	return nil
}

func offset(process surrogates.Process) int {
	if p, ok := process.(position); ok {
		return p.j + offset(p.Process)
	}
	return 0
}

// correlations returns those between a draw's outputs.
func correlations(draw surrogates.Draw) linalg.Matrix {
	matrix := array.Packed(len(draw.Outputs), len(draw.Outputs))
	if correlator, ok := draw.Process.(surrogates.Correlator); ok {
		for j := range matrix.Rows {
			for k := range j {
				matrix.Set(k, j, correlator.Correlation(j, k))
			}
		}
		linalg.Mirror(matrix)
	}
	linalg.AddDiagonal(matrix, 1)
	return matrix
}
