package goal

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/designs"
)

// A particle is a feasible point, with the independent normal scores that it comes from.
type particle struct {
	scores, point []float64
	value         float64
}

// A cloud is a sample of the inputs' distribution times some function of the particles' values. It is
// brought there by sequential Monte Carlo (Del Moral, Doucet and Jasra 2006).
type cloud struct {
	*study
	particles []particle
	valueOf   func(forecast) float64
}

// normals returns rows of scores, one for each input, that come from a Sobol sequence.
func (s *study) normals(count int) [][]float64 {
	cube, _ := designs.NewSpace(slices.Repeat([]designs.Input{{Max: 1}}, len(s.Varying()))...) // whose bounds are sound
	rows := cube.Sample(count, s.random.Uint64())
	for _, row := range rows {
		for k, uniform := range row {
			row[k] = distuv.UnitNormal.Quantile(min(max(uniform, 1e-12), 1-1e-12))
		}
	}
	return rows
}

// place returns the particle of some scores, and whether it is feasible.
func (s *study) place(scores []float64) (particle, bool) {
	quantiles := make([]float64, len(scores))
	for k, score := range scores {
		quantiles[k] = distuv.UnitNormal.CDF(score)
	}
	point, feasible := s.space.At(quantiles)
	return particle{scores: scores, point: point}, feasible
}

// draw returns particles of the inputs' distribution, without values. The campaign has checked that enough are feasible.
func (s *study) draw(count int) (particles []particle) {
	for len(particles) < count {
		for _, scores := range s.normals(count) {
			if p, feasible := s.place(scores); feasible && len(particles) < count {
				particles = append(particles, p)
			}
		}
	}
	return particles
}

func pointsOf(particles []particle) [][]float64 {
	points := make([][]float64, len(particles))
	for i, p := range particles {
		points[i] = p.point
	}
	return points
}

func (c *cloud) evaluate(particles []particle) error {
	return c.each(pointsOf(particles), func(i int, f forecast) { particles[i].value = c.valueOf(f) })
}

func (c *cloud) values() []float64 {
	values := make([]float64, len(c.particles))
	for i, p := range c.particles {
		values[i] = p.value
	}
	return values
}

// pick returns count positions, in order, each as often as its weight has it. Some weight must be above 0.
func pick(weights []float64, count int, random *rand.Rand) (picked []int) {
	sums, offset := floats.CumSum(make([]float64, len(weights)), weights), 1-random.Float64()
	for i := range count {
		at, _ := slices.BinarySearch(sums, (float64(i)+offset)/float64(count)*sums[len(sums)-1])
		picked = append(picked, min(at, len(sums)-1))
	}
	return picked
}

func (c *cloud) resample(weights []float64, count int) {
	old := c.particles
	c.particles = nil
	for _, i := range pick(weights, count, c.random) {
		c.particles = append(c.particles, old[i])
	}
}

// move makes Metropolis steps that keep the inputs' distribution times exp(logWeight(value)).
func (c *cloud) move(steps int, logWeight func(value float64) float64, propose func(scores []float64) (next []float64, logRatio float64)) error {
	for range steps {
		var proposals []particle
		var owners []int
		var logRatios []float64
		for i, p := range c.particles {
			scores, logRatio := propose(p.scores)
			if proposal, feasible := c.place(scores); feasible {
				proposals, owners, logRatios = append(proposals, proposal), append(owners, i), append(logRatios, logRatio)
			}
		}
		if err := c.evaluate(proposals); err != nil {
			return err
		}
		for k, i := range owners {
			if logRatios[k]+logWeight(proposals[k].value)-logWeight(c.particles[i].value) > -c.random.ExpFloat64() {
				c.particles[i] = proposals[k]
			}
		}
	}
	return nil
}

// drift proposes a step that keeps the inputs' distribution, however many they are (Cotter and others 2013).
func (c *cloud) drift(scores []float64) ([]float64, float64) {
	size, next := 0.15+0.6*c.random.Float64(), make([]float64, len(scores))
	for k, score := range scores {
		next[k] = math.Sqrt(1-size*size)*score + size*c.random.NormFloat64()
	}
	return next, 0
}

// leap proposes a step along the difference of two particles (ter Braak 2006). It takes the
// cloud's own shape and size, and the whole difference can jump between modes.
func (c *cloud) leap(scores []float64) ([]float64, float64) {
	a, b := c.particles[c.random.IntN(len(c.particles))].scores, c.particles[c.random.IntN(len(c.particles))].scores
	size, next := 1.7/math.Sqrt(float64(len(scores)))*math.Exp(-2.5*c.random.Float64()), make([]float64, len(scores))
	if c.random.IntN(6) == 0 {
		size = 1
	}
	for k, score := range scores {
		next[k] = score + size*(a[k]-b[k]) + 1e-7*c.random.NormFloat64()
	}
	return next, (floats.Dot(scores, scores) - floats.Dot(next, next)) / 2
}
