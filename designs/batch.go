package designs

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
)

const (
	// groupSize is the most inputs that are chosen from one pool of candidates. Among hundreds
	// of pending points each counts for less, and a group may be a quarter of those, up to largestGroup.
	groupSize, largestGroup = 32, 128
	// A pool has at most poolSize candidates. A round of the local search has up to poolTrials near each input.
	poolSize   = 512
	poolTrials = 8
	poolRounds = 3
)

// NextBatch returns count inputs to run next, each allowing for those before it. It returns fewer
// if the allowed inputs run out, and [ErrExhausted] if there is none.
//
// Under ALC, IMSE and ALM a batch costs little more than one input for every 32. Their candidates
// share one set of solves, and each choice is a rank-one update of the covariances.
func NextBatch(ctx context.Context, request Request, count int) (batch [][]float64, _ error) {
	pending, pooled := request.Pending, count > 1
	for len(batch) < count {
		request.Pending = slices.Concat(pending, batch)
		var group [][]float64
		var err error
		if pooled {
			left := count - len(batch)
			size := min(max(len(pending)/4, groupSize), largestGroup)
			groups := (left + size - 1) / size
			group, err = nextGroup(ctx, request, (left+groups-1)/groups)
			pooled = len(group) > 0
		}
		if err == nil && len(group) == 0 {
			group = make([][]float64, 1)
			group[0], err = Next(ctx, request)
		}
		if errors.Is(err, ErrExhausted) && len(batch) > 0 {
			break
		} else if err != nil {
			return nil, err
		}
		batch, request.Seed = append(batch, group...), mix(request.Seed+1)
	}
	return batch, nil
}

// nextGroup returns up to count inputs, or none if the scorer has no updates or tells nothing.
func nextGroup(ctx context.Context, request Request, count int) ([][]float64, error) {
	d, err := newDecision(request)
	if err != nil {
		return nil, err
	}
	candidates := d.candidates()
	scorer, err := d.NewScorer(ctx, d)
	sum, ok := scorer.(*termSum)
	if err != nil || len(candidates) == 0 || !ok || !sum.poolable() {
		return nil, err
	}
	if len(candidates) > poolSize {
		// The best ones may all be in one place, so half of the pool is taken at random.
		scores, err := d.score(ctx, scorer, candidates)
		if err != nil {
			return nil, err
		}
		candidates = best(candidates, scores, len(candidates))
		rest := candidates[poolSize/2:]
		d.random.Shuffle(len(rest), func(a, b int) { rest[a], rest[b] = rest[b], rest[a] })
		candidates = candidates[:poolSize]
	}
	group, err := d.pick(ctx, sum, candidates, count)
	step := math.Pow(float64(d.Candidates), -1/float64(len(d.Space.inputs))) / 2
	for round := 0; round < poolRounds && len(group) > 0 && !d.listsAll() && step >= denseSpacing/8; round++ {
		trials := make([][]float64, min(max(poolTrials*len(group), polishTrials), poolSize-len(group)))
		for i := range trials {
			trials[i] = d.Space.Near(group[i%len(group)], step, d.random)
		}
		group, err = d.pick(ctx, sum, slices.Concat(group, d.allowed(trials)), len(group))
		step *= polishShrink
	}
	return group, err
}

// pick chooses greedily among the candidates.
func (d *Decision) pick(ctx context.Context, sum *termSum, candidates [][]float64, count int) (group [][]float64, _ error) {
	encoded := d.Space.encode(candidates)
	pools, err := sum.pools(ctx, encoded)
	if errors.Is(err, linalg.ErrNotPositiveDefinite) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	factors := d.weights(sum, candidates)
	if d.Success != nil {
		if err := discount(factors, d.Success, encoded); err != nil {
			return nil, err
		}
	}
	for len(group) < count {
		scores := make([]float64, len(candidates))
		for _, p := range pools {
			p.addScores(scores)
		}
		floats.Mul(scores, factors)
		if !informative(scores) {
			break
		}
		chosen := floats.MaxIdx(scores)
		group = append(group, slices.Clone(candidates[chosen]))
		for i, candidate := range candidates {
			if !d.Repeats && slices.Equal(candidate, candidates[chosen]) {
				factors[i] = 0
			}
		}
		for _, p := range pools {
			p.take(chosen)
		}
	}
	return group, ctx.Err()
}
