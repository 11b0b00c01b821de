package ensemble

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

const (
	// keptResiduals bounds the state. Older ones would count for little.
	keptResiduals = 120

	// A cold fit holds back a third of the runs, up to keptResiduals, and takes
	// them in again in steps, predicting each step before it is fitted. Above
	// steppedRuns that would be slow, and the members race instead.
	coldSteps   = 3
	steppedRuns = 160

	// finalists is the number of members, besides gp, that go on after a race's first round.
	finalists = 4

	// leastDeviation, in standard deviations of the output, is where rounding
	// ends all differences between members.
	leastDeviation = 1e-8
)

// predictUnseen adds the residuals of runs that the members have not seen. The keys
// are those of the runs behind the fits, if they are warm. If they are not, it returns the
// searches with which to go on.
func (t team) predictUnseen(ctx context.Context, fits []fitted, earlierKeys []uint64, random *rand.Rand) (func(int) sift.Search, error) {
	old, fresh, ok := match(earlierKeys, snapshot.Keys(t.Data().Inputs))
	hasResiduals := func(f fitted) bool { return len(f.Residuals) > 0 }
	if ok && len(old) >= len(fresh) && slices.ContainsFunc(fits, hasResiduals) {
		// The outputs may have been rescaled, or rotated if they are principal
		// components, so the earlier parameters are given the earlier runs anew.
		fresh = fresh[max(len(fresh)-keptResiduals, 0):]
		if len(fresh) > 0 {
			if err := t.refit(ctx, fits, t.Pick(old), random, always(sift.Keep)); err != nil {
				return nil, err
			}
		}
		return nil, t.addResiduals(ctx, fits, fresh)
	}
	for i := range fits {
		// An earlier fit may have seen the runs that are held back.
		fits[i].memberState = memberState{Name: fits[i].Name}
	}
	order := random.Perm(len(t.Output))
	held := min(len(order)/3, keptResiduals)
	if len(order) > steppedRuns {
		return t.race(ctx, fits, order, held, random)
	}
	for step := coldSteps; step > 0; step-- {
		from, to := len(order)-held*step/coldSteps, len(order)-held*(step-1)/coldSteps
		if err := t.refit(ctx, fits, t.Pick(order[:from]), random, always(sift.Full)); err != nil {
			return nil, err
		}
		if err := t.addResiduals(ctx, fits, order[from:to]); err != nil {
			return nil, err
		}
	}
	return always(sift.Full), nil
}

// race drops hopeless members early, as in successive halving (Karnin, Koren and Somekh 2013). All
// search on a few of the runs, and only those that then predict best search on more. The first runs of the
// order are held back. Each round predicts its own half of those, since the errors that picked the leaders flatter them.
func (t team) race(ctx context.Context, fits []fitted, order []int, held int, random *rand.Rand) (func(int) sift.Search, error) {
	round := func(search func(int) sift.Search, from, to int) error {
		for i := range fits {
			fits[i].Residuals = nil
		}
		if err := t.refit(ctx, fits, t.Pick(order[to:]), random, search); err != nil {
			return err
		}
		return t.addResiduals(ctx, fits, order[from:to])
	}
	leaders := func(count int, search sift.Search) func(int) sift.Search {
		errs := make([]float64, len(fits))
		for i, f := range fits {
			errs[i] = meanError(f.Residuals, 1)
		}
		worst := slices.Sorted(slices.Values(errs[1:]))[min(count, len(errs)-1)-1]
		return func(i int) sift.Search {
			switch {
			case i == 0:
				return sift.Continue
			case errs[i] <= worst:
				return search
			}
			return sift.Keep
		}
	}
	if err := round(always(sift.Explore), held/2, held); err != nil {
		return nil, err
	}
	if err := round(leaders(finalists, sift.Full), 0, held/2); err != nil {
		return nil, err
	}
	return leaders(finalists-1, sift.Continue), nil
}

// match returns where each earlier key is now, and the places of the others. It
// reports false if one is gone.
func match(earlier, now []uint64) (old, fresh []int, ok bool) {
	_, old = snapshot.Match(earlier, now)
	taken := make([]bool, len(now))
	for _, place := range old {
		taken[place] = true
	}
	for place := range now {
		if !taken[place] {
			fresh = append(fresh, place)
		}
	}
	return old, fresh, len(old) == len(earlier)
}

// addResiduals has each member predict the runs. One that cannot, or that lacks earlier
// residuals, is given the largest of the others', so that it gains nothing by failing.
func (t team) addResiduals(ctx context.Context, fits []fitted, runs []int) error {
	added := make([][]residual, len(fits))
	err := parallel.For(ctx, len(fits), func(i int) error {
		if fits[i].posterior != nil {
			_ = guard(func() (err error) { // the gap is filled below
				added[i], err = predictRuns(ctx, fits[i].posterior, t.Pick(runs))
				return err
			})
		}
		return ctx.Err()
	})
	kept := make([][]residual, len(fits))
	for i, f := range fits {
		kept[i] = f.Residuals
	}
	fillGaps(kept)
	fillGaps(added)
	for i := range fits {
		residuals := slices.Concat(kept[i], added[i])
		fits[i].Residuals = residuals[max(len(residuals)-keptResiduals, 0):]
	}
	return err
}

func predictRuns(ctx context.Context, posterior *surrogates.Posterior, runs sift.Runs) ([]residual, error) {
	prediction, err := posterior.Predict(ctx, runs.Data().Inputs)
	if err != nil {
		return nil, err
	}
	noise := posterior.Noise()[0]
	residuals := make([]residual, len(runs.Output))
	for i, value := range runs.Output {
		deviation := max(math.Sqrt(prediction.Variance[i][0]+noise), leastDeviation)
		residuals[i] = residual{Error: value - prediction.Mean[i][0], Deviation: deviation}
	}
	return residuals, nil
}

// fillGaps gives each empty list the largest residual that any other has for each run.
func fillGaps(lists [][]residual) {
	var worst []residual
	for _, residuals := range lists {
		for i, one := range residuals {
			if i == len(worst) {
				worst = append(worst, one)
			} else if math.Abs(one.Error) > math.Abs(worst[i].Error) {
				worst[i] = one
			}
		}
	}
	for i, residuals := range lists {
		if len(residuals) == 0 {
			lists[i] = worst
		}
	}
}
