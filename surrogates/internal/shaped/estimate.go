package shaped

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/surrogates/internal/minimize"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// A likelihood costs runs³ operations, so the search sees a bounded number of
// runs. The process is conditioned on all of them in the end. These limits trade time
// for accuracy, and were set by experiment along with the priors.
const (
	exploreRuns = 128 // fresh starts are followed on at most so many
	refineRuns  = 400 // and the best is continued on at most so many

	mostIterations = 40
	tolerance      = 1e-2 // in log density

	restartChance = 0.3 // that a warm search also tries a fresh start, which doubles its cost
)

// estimate returns the best MAP estimate that it finds. A warm search
// goes on from the last fit, and now and then tries a fresh start as well.
func (s *shape) estimate(ctx context.Context, all sift.Runs, warm []float64, random *rand.Rand) ([]float64, error) {
	if !s.Noisy {
		all, _ = all.Distinct(sift.Limit{})
	}
	refine := all.Sample(refineRuns, random)
	explore := refine.Sample(exploreRuns, random)
	switch {
	case s.Search == sift.Explore:
		refine = explore
	case s.Search == sift.Continue && warm != nil:
		return s.newObjective(refine).search(ctx, [][]float64{warm}, mostIterations/2)
	}
	fresh := 0
	if warm == nil || random.Float64() < restartChance {
		fresh++
	}
	if s.Front != NoFront || s.Creases > 0 || warm == nil {
		fresh++
	}
	var starts [][]float64
	for i := range fresh {
		starts = append(starts, s.start(explore, warm != nil || i > 0, random))
	}
	o := s.newObjective(refine)
	iterations := mostIterations
	if len(explore.Output) < len(refine.Output) && fresh > 0 {
		best, err := s.newObjective(explore).search(ctx, starts, iterations)
		if err != nil {
			return nil, err
		}
		starts, iterations = [][]float64{best}, iterations/2
	}
	if warm != nil {
		starts = append(starts, warm)
	}
	return o.search(ctx, starts, iterations)
}

// start returns the centre of the prior with rather short length scales, since a
// search finds its way from a rough explanation to a smooth one and seldom back.
func (s *shape) start(r sift.Runs, scattered bool, random *rand.Rand) []float64 {
	start := s.fill(func(p prior) float64 { return p.centre })
	for _, part := range s.parts {
		lengthScales := part.lengthScales.of(start)
		floats.AddConst(-0.7, lengthScales)
		if scattered {
			floats.AddConst(0.5*random.NormFloat64(), lengthScales)
			for k := range lengthScales {
				lengthScales[k] += 0.4 * random.NormFloat64()
			}
		}
	}
	if s.Front != NoFront {
		s.guessFront(start, r, random)
		start[s.steepness.from] += 0.7 * random.NormFloat64()
	}
	if s.Creases > 0 {
		s.guessCreases(start, r, random)
		// A crease explains much of the response at first, and the inputs little.
		floats.AddConst(1, s.parts[0].lengthScales.of(start)[:s.inputs])
	}
	return start
}

// search returns the best of the local optima that the starts lead to.
func (o *objective) search(ctx context.Context, starts [][]float64, iterations int) ([]float64, error) {
	problem := minimize.Problem{
		Evaluate:   o.evaluate,
		Lower:      o.fill(func(p prior) float64 { return p.lower }),
		Upper:      o.fill(func(p prior) float64 { return p.upper }),
		Iterations: iterations,
		Tolerance:  tolerance,
	}
	return problem.Best(ctx, starts...)
}
