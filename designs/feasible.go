package designs

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
)

const (
	// Points are drawn and refused while at least roomyShare of them is feasible. In a smaller
	// region, they move from a pool of feasible ones by so many Metropolis steps.
	roomyShare = 0.02
	moves      = 8
	// The pool is the best of so many draws.
	firstDraws, moreDraws, regionPool = 1 << 13, 1 << 18, 2048
	// mostStages of subset simulation, each keeping a quarter, reach a share of about 1e-17.
	mostStages = 25
)

// A region is what is known of the feasible points.
type region struct {
	share float64
	pool  []latent // nil if the region is roomy, or empty
}

// A latent is a point as the independent quantiles that it comes from.
type latent struct {
	uniforms []float64
	margin   float64
}

// FeasibleShare returns the probability of the feasible points, before the measure is restricted
// to them. It is an estimate, and 0 if none was found. The first call may take a second.
func (s *Space) FeasibleShare() float64 {
	if s.margin == nil {
		return 1
	}
	return s.region().share
}

func (s *Space) feasible(point []float64) bool { return s.margin == nil || s.margin(point) <= 0 }

func (s *Space) pointOf(uniforms []float64) []float64 {
	return s.fromUniform([][]float64{slices.Clone(uniforms)})[0]
}

// explore finds feasible points, however rare they are, by subset simulation (Au and Beck 2001):
// the quarter of a pool with the least margins is spread out again below their largest.
func (s *Space) explore() region {
	random, share := newRandom(1), 1.0
	byMargin := func(a, b latent) int { return cmp.Compare(a.margin, b.margin) }
	var pool []latent
	for drawn := 0; drawn < moreDraws; {
		for _, uniforms := range sobol(firstDraws, len(s.inputs), random) {
			pool = append(pool, latent{uniforms, s.margin(s.pointOf(uniforms))})
		}
		drawn += firstDraws
		slices.SortStableFunc(pool, byMargin)
		feasible := countWithin(pool, 0)
		if share = float64(feasible) / float64(drawn); share >= roomyShare {
			return region{share: share}
		}
		pool = slices.Clone(pool[:max(regionPool, feasible)])
		for i := range pool {
			pool[i].uniforms = slices.Clone(pool[i].uniforms) // so that the others can be freed
		}
		share = float64(len(pool)) / float64(drawn)
	}
	for range mostStages {
		slices.SortStableFunc(pool, byMargin)
		level := max(pool[len(pool)/4].margin, 0)
		if level == pool[len(pool)-1].margin && pool[0].margin < level { // margins need not be graded
			level = max(pool[countWithin(pool, math.Nextafter(level, 0))-1].margin, 0)
		}
		kept := countWithin(pool, level)
		share *= float64(kept) / float64(len(pool))
		pool = s.spreadOut(pool[:kept], regionPool, level, random)
		if level == 0 {
			return region{share: share, pool: pool}
		}
	}
	return region{}
}

// countWithin takes a pool in the order of its margins.
func countWithin(pool []latent, level float64) int {
	return sort.Search(len(pool), func(i int) bool { return pool[i].margin > level })
}

// spreadOut returns count points that are distributed as the pool's are, uniformly where the margin is
// within a level. A step is along the difference of two of the pool (ter Braak 2006), which suits
// any shape, and can jump between separate regions.
func (s *Space) spreadOut(pool []latent, count int, level float64, random *rand.Rand) []latent {
	spread, order := make([]latent, count), random.Perm(len(pool))
	for i := range spread {
		spread[i] = pool[order[i%len(pool)]]
		for range moves {
			a, b := pool[random.IntN(len(pool))].uniforms, pool[random.IntN(len(pool))].uniforms
			size, proposal := min(math.Exp(0.3-2*random.Float64()), 1), slices.Clone(spread[i].uniforms)
			for k := range proposal {
				proposal[k] += size*(a[k]-b[k]) + 1e-7*random.NormFloat64()
			}
			if slices.Min(proposal) < 0 || slices.Max(proposal) > 1 {
				continue
			} else if margin := s.margin(s.pointOf(proposal)); margin <= level {
				spread[i] = latent{proposal, margin}
			}
		}
	}
	return spread
}

// latents returns the independent quantiles of count feasible points, or none if there are none.
func (s *Space) latents(count int, random *rand.Rand) (all [][]float64) {
	if s.margin == nil {
		return sobol(count, len(s.inputs), random)
	}
	r := s.region()
	if r.pool != nil {
		for _, l := range s.spreadOut(r.pool, count, 0, random) {
			all = append(all, slices.Clone(l.uniforms))
		}
	}
	for len(all) < count && r.share > 0 {
		for _, uniforms := range sobol(min(int(1.1*float64(count-len(all))/r.share)+8, 1<<16), len(s.inputs), random) {
			if len(all) < count && s.feasible(s.pointOf(uniforms)) {
				all = append(all, uniforms)
			}
		}
	}
	return all
}
