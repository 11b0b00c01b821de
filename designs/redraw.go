package designs

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// Redraw returns count series of points, from which Shapley effects follow (Song, Nelson and Staum
// 2016). Each has a random order of the inputs. Its first point is from the measure, and point k is
// that one with the first k inputs in the order drawn anew, given the others. The points of a
// series share their random numbers, so an input that is independent changes only itself.
func (s *Space) Redraw(count int, seed uint64) (orders [][]int, series [][][]float64) {
	random := newRandom(seed)
	for _, uniforms := range s.latents(count, random) {
		first := s.pointOf(uniforms)
		s.couple(uniforms)
		r := s.newRedrawing(random.Perm(len(s.inputs)), uniforms)
		fresh, points := normals(len(s.inputs), random), [][]float64{first}
		for k := range r.order {
			point := r.given(k+1, fresh, random)
			for _, held := range r.order[k+1:] {
				point[held] = first[held] // without the rounding of the way there and back
			}
			points = append(points, point)
		}
		orders, series = append(orders, r.order), append(series, points)
	}
	return orders, series
}

// A redrawing holds a point as independent normal scores, of which each input's depends only on
// those of the inputs after it in the order.
type redrawing struct {
	*Space
	order   []int
	coupled []int // the correlated inputs, the last in the order first
	factor  linalg.Matrix
	scores  []float64 // by input
}

func (s *Space) newRedrawing(order []int, quantiles []float64) redrawing {
	r := redrawing{Space: s, order: order}
	var rows []int
	for _, k := range slices.Backward(order) {
		if row := slices.Index(s.correlated, k); row >= 0 {
			r.coupled, rows = append(r.coupled, k), append(rows, row)
		}
	}
	for _, quantile := range quantiles {
		r.scores = append(r.scores, normalScore(quantile))
	}
	if rows != nil {
		r.factor = array.Pick(array.PickRows(s.correlations, rows), rows)
		_ = linalg.Cholesky(r.factor) // as it did in another order
		r.transform(r.scores, func(own []float64) { linalg.ForwardVec(r.factor, own) })
	}
	return r
}

// transform changes the correlated inputs' scores in place.
func (r redrawing) transform(scores []float64, change func(own []float64)) {
	own := array.Pick(linalg.FromSlice(1, len(scores), scores), r.coupled).Data
	change(own)
	for i, k := range r.coupled {
		scores[k] = own[i]
	}
}

// point returns the one whose first inputs in the order have other scores.
func (r redrawing) point(free []float64) []float64 {
	point := slices.Clone(r.scores)
	for i, score := range free {
		point[r.order[i]] = score
	}
	if r.coupled != nil {
		r.transform(point, func(own []float64) { linalg.MulFactorVec(own, r.factor, slices.Clone(own)) })
	}
	for k, score := range point {
		point[k] = r.value(k, distuv.UnitNormal.CDF(score))
	}
	return point
}

// given returns a feasible point with the first count inputs drawn anew. If fresh scores keep
// failing, the old ones move by elliptical slice steps, which always find room.
func (r redrawing) given(count int, fresh []float64, random *rand.Rand) []float64 {
	const tries, steps, shrinkages = 12, 12, 40
	for free, try := fresh[:count], 0; try < tries; free, try = normals(count, random), try+1 {
		if point := r.point(free); r.feasible(point) {
			return point
		}
	}
	free := array.Pick(linalg.FromSlice(1, len(r.scores), r.scores), r.order[:count]).Data
	for range steps {
		noise, angle := normals(count, random), 2*math.Pi*random.Float64()
		low, high, proposal := angle-2*math.Pi, angle, make([]float64, count)
		for range shrinkages {
			for i := range proposal {
				proposal[i] = free[i]*math.Cos(angle) + noise[i]*math.Sin(angle)
			}
			if r.feasible(r.point(proposal)) {
				free = proposal
				break
			}
			if angle < 0 {
				low = angle
			} else {
				high = angle
			}
			angle = low + (high-low)*random.Float64()
		}
	}
	return r.point(free)
}

func normals(count int, random *rand.Rand) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}
