package bench

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// A curvePoint is the errors of the seeds after some number of runs, in rising order.
type curvePoint struct {
	runs   int
	errors []float64
}

// curveOf returns the numbers of runs at which every seed has a grade.
func curveOf(outcomes []outcome, grades func(outcome) []grade) (curve []curvePoint) {
	byRuns := map[int][]float64{}
	for _, o := range outcomes {
		for _, g := range slices.CompactFunc(slices.Clone(grades(o)), func(a, b grade) bool { return a.runs == b.runs }) {
			byRuns[g.runs] = append(byRuns[g.runs], g.error)
		}
	}
	for _, runs := range slices.Sorted(maps.Keys(byRuns)) {
		if len(byRuns[runs]) == len(outcomes) {
			curve = append(curve, curvePoint{runs, slices.Sorted(slices.Values(byRuns[runs]))})
		}
	}
	return curve
}

func campaignGrades(o outcome) []grade { return o.curve }

func hypercubeGrades(o outcome) []grade { return o.hypercube }

func writeCurves(out report, name string, outcomes []outcome) error {
	for i, grades := range []func(outcome) []grade{campaignGrades, hypercubeGrades} {
		for _, point := range curveOf(outcomes, grades) {
			lower, upper := stat.Quantile(0.25, stat.Empirical, point.errors, nil), stat.Quantile(0.75, stat.Empirical, point.errors, nil)
			if err := out.row(name, []string{"campaign", "hypercube"}[i], point.runs, median(point.errors), lower, upper); err != nil {
				return err
			}
		}
	}
	return nil
}

// runsNeeded returns the size at which the hypercube's median error first falls
// to the campaign's, over the campaign's runs. It interpolates on log scales. Beyond
// the sizes tried it gives the nearest of them, so the largest is a lower bound.
func runsNeeded(outcomes []outcome) float64 {
	target := overSeeds(func(o outcome) float64 { return o.final().error })(outcomes)
	curve := curveOf(outcomes, hypercubeGrades)
	needed := float64(curve[len(curve)-1].runs)
	if at := slices.IndexFunc(curve, func(p curvePoint) bool { return median(p.errors) <= target }); at == 0 {
		needed = float64(curve[0].runs)
	} else if at > 0 {
		before, after := curve[at-1], curve[at]
		share := math.Log(median(before.errors)/target) / math.Log(median(before.errors)/median(after.errors))
		needed = float64(before.runs) * math.Pow(float64(after.runs)/float64(before.runs), share)
	}
	return needed / float64(outcomes[0].final().runs)
}
