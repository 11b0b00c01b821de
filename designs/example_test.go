package designs_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
)

// A whole campaign: a few runs that fill the space, and then one at a time where
// the surrogate gains most.
func Example() {
	ctx := context.Background()
	// The output is already about standardised. Scale yours before fitting.
	simulate := func(x []float64) []float64 { return []float64{math.Sin(x[0]) + math.Log10(x[1])} }
	space, err := designs.NewSpace(designs.Input{Min: 0, Max: 6}, designs.Input{Min: 0.1, Max: 10, Log: true})
	if err != nil {
		log.Fatal(err)
	}

	taken := designs.LatinHypercube(space, 8, 1)
	var data surrogates.Data
	var posterior *surrogates.Posterior
	var warm []byte
	for {
		for _, point := range taken[len(data.Outputs):] {
			data.Outputs = append(data.Outputs, simulate(point))
		}
		if data.Inputs, err = space.Encode(taken); err != nil {
			log.Fatal(err)
		}
		seed := uint64(len(taken))
		if posterior, err = (gp.Model{}).Fit(ctx, data, surrogates.FitOptions{Seed: seed, Warm: warm}); err != nil {
			log.Fatal(err)
		}
		if len(taken) == 25 {
			break
		}
		next, err := designs.Next(ctx, designs.Request{Space: space, Posterior: posterior, Taken: taken, Seed: seed})
		if err != nil {
			log.Fatal(err)
		}
		taken, warm = append(taken, next), posterior.State()
	}

	at, err := space.Encode([][]float64{{math.Pi / 2, 2}})
	if err != nil {
		log.Fatal(err)
	}
	prediction, err := posterior.Predict(ctx, at)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", prediction.Mean[0][0])
	// Output: 1.3
}

func ExampleNext_exhausted() {
	space, err := designs.NewSpace(designs.Input{Choices: 2}, designs.Input{Min: 1, Max: 2, Integer: true})
	if err != nil {
		log.Fatal(err)
	}
	request := designs.Request{Space: space, Criterion: designs.SpaceFilling, Taken: [][]float64{{0, 1}, {1, 1}, {1, 2}}}
	last, err := designs.Next(context.Background(), request)
	fmt.Println(last, err)

	request.Pending = [][]float64{last}
	fmt.Println(designs.Next(context.Background(), request))
	// Output:
	// [0 2] <nil>
	// [] every allowed input has been used
}
