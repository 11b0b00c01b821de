package ensemble

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
)

const (
	// keptTests bounds the state. Older tests would count for little.
	keptTests = 120

	// A cold fit holds back a third of the runs, up to keptTests, and takes them
	// in again in steps, testing on each step before it is fitted. Above
	// steppedRuns, the runs held back are too few to change a fit, and are one step.
	coldSteps   = 3
	steppedRuns = 600

	// leastDeviation, in standard deviations of the output, is where rounding
	// ends all differences between members.
	leastDeviation = 1e-8
)

// test adds tests of runs that the members have not seen.
func (t team) test(ctx context.Context, fits []fitted, earlier *payload, random *rand.Rand) error {
	if tested, err := t.testNew(ctx, fits, earlier); tested || err != nil {
		return err
	}
	for i := range fits {
		// An earlier fit may have seen the runs that are held back.
		fits[i].memberState = memberState{Name: fits[i].Name}
	}
	order := random.Perm(len(t.values))
	held, steps := min(len(order)/3, keptTests), coldSteps
	if len(order) > steppedRuns {
		steps = 1
	}
	for step := steps; step > 0; step-- {
		from, to := len(order)-held*step/steps, len(order)-held*(step-1)/steps
		if err := t.refit(ctx, fits, dataOf(pick(t.inputs, order[:from]), pick(t.values, order[:from])), random); err != nil {
			return err
		}
		if err := addTests(ctx, fits, pick(t.inputs, order[from:to]), pick(t.values, order[from:to])); err != nil {
			return err
		}
	}
	return nil
}

// testNew tests the earlier fit on the runs that are new. It reports false
// unless that fit had these members and at least half of these runs, and no others.
func (t team) testNew(ctx context.Context, fits []fitted, earlier *payload) (bool, error) {
	if earlier == nil || len(earlier.Outputs[t.output].Members) == 1 || 2*len(earlier.Keys) < len(t.values) {
		return false, nil
	}
	old, fresh, ok := match(earlier.Keys, keys(t.inputs))
	if !ok {
		return false, nil
	}
	before := earlier.Outputs[t.output].Values
	offset, slope, ok := rescaling(pick(t.values, old), before)
	if !ok {
		return false, nil
	}
	if fresh = fresh[max(len(fresh)-keptTests, 0):]; len(fresh) > 0 {
		data := dataOf(pick(t.inputs, old), before)
		err := parallel.For(ctx, len(fits), func(i int) error {
			_ = guard(func() (err error) { // without a posterior, it fails the tests
				fits[i].posterior, err = t.members[i].model.Restore(ctx, data, fits[i].State)
				return err
			})
			return ctx.Err()
		})
		if err != nil || !slices.ContainsFunc(fits, func(f fitted) bool { return f.posterior != nil }) {
			return false, err
		}
	}
	values := pick(t.values, fresh)
	for i := range values {
		values[i] = offset + slope*values[i]
	}
	if err := addTests(ctx, fits, pick(t.inputs, fresh), values); err != nil {
		return false, err
	}
	for _, f := range fits {
		for i, old := range f.Tests {
			f.Tests[i] = test{Miss: old.Miss / slope, Deviation: old.Deviation / math.Abs(slope)}
		}
	}
	return true, nil
}

// match returns where each earlier key is now, and the places of the others. It
// reports false if one is gone.
func match(earlier, now []uint64) (old, fresh []int, ok bool) {
	places := map[uint64][]int{} // several for repeated runs
	for i, key := range now {
		places[key] = append(places[key], i)
	}
	taken := make([]bool, len(now))
	for _, key := range earlier {
		left := places[key]
		if len(left) == 0 {
			return nil, nil, false
		}
		old, places[key], taken[left[0]] = append(old, left[0]), left[1:], true
	}
	for i := range now {
		if !taken[i] {
			fresh = append(fresh, i)
		}
	}
	return old, fresh, true
}

// rescaling returns the line that takes values as they are now to what they were
// before, if there is one.
func rescaling(now, before []float64) (offset, slope float64, ok bool) {
	offset, slope = stat.LinearRegression(now, before, nil, false)
	for i, value := range now {
		if !(math.Abs(offset+slope*value-before[i]) <= 1e-6) {
			return 0, 0, false
		}
	}
	return offset, slope, slope != 0
}

// addTests has each member predict the runs. One that cannot, or that lacks
// earlier tests, is given the worst miss of the others, so that failing never pays.
func addTests(ctx context.Context, fits []fitted, inputs [][]float64, values []float64) error {
	added := make([][]test, len(fits))
	err := parallel.For(ctx, len(fits), func(i int) error {
		if fits[i].posterior != nil {
			_ = guard(func() (err error) { // the gap is filled below
				added[i], err = predictRuns(ctx, fits[i].posterior, inputs, values)
				return err
			})
		}
		return ctx.Err()
	})
	kept := make([][]test, len(fits))
	for i, f := range fits {
		kept[i] = f.Tests
	}
	fillGaps(kept)
	fillGaps(added)
	for i := range fits {
		tests := slices.Concat(kept[i], added[i])
		fits[i].Tests = tests[max(len(tests)-keptTests, 0):]
	}
	return err
}

func predictRuns(ctx context.Context, posterior *surrogates.Posterior, inputs [][]float64, values []float64) ([]test, error) {
	prediction, err := posterior.Predict(ctx, inputs)
	if err != nil {
		return nil, err
	}
	noise := posterior.Noise()[0]
	tests := make([]test, len(values))
	for i, value := range values {
		tests[i] = test{Miss: value - prediction.Mean[i][0], Deviation: max(math.Sqrt(prediction.Variance[i][0]+noise), leastDeviation)}
	}
	return tests, nil
}

// fillGaps gives each empty list the tests of the others that missed most.
func fillGaps(lists [][]test) {
	var worst []test
	for _, tests := range lists {
		for i, one := range tests {
			if i == len(worst) {
				worst = append(worst, one)
			} else if math.Abs(one.Miss) > math.Abs(worst[i].Miss) {
				worst[i] = one
			}
		}
	}
	for i, tests := range lists {
		if len(tests) == 0 {
			lists[i] = worst
		}
	}
}
