package goal

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
)

// defensiveShare of an importance sample is from the inputs' own distribution, which bounds the weights.
const defensiveShare = 0.15

// A mixture is of standard normal distributions about some centres, among the inputs' normal scores.
type mixture struct {
	centres [][]float64
	weights []float64
}

// addClusters adds a centre for each k-means cluster of the particles. A cluster's mean leaves out the
// scatter in the inputs that do not matter, which would spoil the weights if those are many.
func (m *mixture) addClusters(particles []particle, random *rand.Rand) {
	const clusters, rounds = 8, 6
	distances, centres := slices.Repeat([]float64{1e9}, len(particles)), [][]float64{}
	for len(centres) < clusters && floats.Sum(distances) > 0 {
		centres = append(centres, particles[pick(distances, 1, random)[0]].scores)
		for i, p := range particles {
			distances[i] = min(distances[i], math.Pow(floats.Distance(p.scores, centres[len(centres)-1], 2), 2))
		}
	}
	var counts []float64
	for range rounds {
		sums, toCentres := array.Rows(len(centres), len(centres[0])), make([]float64, len(centres))
		counts = make([]float64, len(centres))
		for _, p := range particles {
			for k, centre := range centres {
				toCentres[k] = floats.Distance(p.scores, centre, 2)
			}
			nearest := floats.MinIdx(toCentres)
			floats.Add(sums[nearest], p.scores)
			counts[nearest]++
		}
		for k, count := range counts {
			if count > 0 {
				floats.Scale(1/count, sums[k])
				centres[k] = sums[k]
			}
		}
	}
	// The counts are uncertain, so a small cluster gets more than its share.
	for k, count := range counts {
		m.centres, m.weights = append(m.centres, centres[k]), append(m.weights, math.Sqrt(count))
	}
}

// complete adds the inputs' own distribution, and scales the weights to a sum of 1.
func (m *mixture) complete() {
	floats.Scale((1-defensiveShare)/floats.Sum(m.weights), m.weights)
	m.centres, m.weights = append(m.centres, make([]float64, len(m.centres[0]))), append(m.weights, defensiveShare)
}

// weight returns the standard normal density over the mixture's.
func (m *mixture) weight(scores []float64) float64 {
	sum := 0.0
	for k, centre := range m.centres {
		sum += m.weights[k] * math.Exp(floats.Dot(scores, centre)-floats.Dot(centre, centre)/2)
	}
	return 1 / sum
}
