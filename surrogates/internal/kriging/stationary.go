package kriging

import (
	"context"
	"math/rand/v2"

	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// exactRuns is where an exact process, with the inverse that leave-one-out needs,
// passes half a gigabyte for each output.
const exactRuns = 6000

// Stationary returns the model of package gp.
func Stationary(settings Settings, search sift.Search) Model[Unwarped] {
	estimate := func(ctx context.Context, o Objective, warm []float64, _ Unwarped, random *rand.Rand) ([]float64, Unwarped, error) {
		var parameters []float64
		var err error
		switch {
		case search == sift.Keep && warm != nil && !o.Flat():
			parameters = warm
		case search == sift.Continue && warm != nil && !o.Flat():
			_, refine := o.Stages(random)
			parameters, err = refine.search(ctx, [][]float64{warm}, RefineIterations)
		case search == sift.Explore:
			o.Runs = o.Sample(ExploreRuns/2, random)
			fallthrough
		default:
			parameters, err = o.Estimate(ctx, warm, random)
		}
		return parameters, Unwarped{}, err
	}
	return Model[Unwarped]{Settings: settings, Name: "gp", Format: "gp/1", ExactRuns: exactRuns, Estimate: estimate}
}
