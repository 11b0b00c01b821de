package ensemble

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/surrogates"
)

// kinked returns random runs of three outputs, each a wave in two inputs beside a kink.
func kinked(runs, inputs int, seed uint64) (data surrogates.Data) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range runs {
		x, y := make([]float64, inputs), make([]float64, 3)
		for k := range x {
			x[k] = random.Float64()
		}
		for j := range y {
			y[j] = (math.Sin(3*x[j]*x[j+1]) + max(x[2], x[3]) + stat.Mean(x, nil)/10 - 1.2) / 0.42
		}
		data.Inputs, data.Outputs = append(data.Inputs, x), append(data.Outputs, y)
	}
	return data
}

func BenchmarkColdFit(b *testing.B) {
	for _, size := range [][2]int{{100, 8}, {200, 8}, {400, 14}, {1000, 8}} {
		b.Run(fmt.Sprint(size[0], "x", size[1]), func(b *testing.B) {
			data, fresh := kinked(size[0], size[1], 1), kinked(500, size[1], 2)
			var posterior *surrogates.Posterior
			for b.Loop() {
				posterior, _ = Model{}.Fit(b.Context(), data, surrogates.FitOptions{})
			}
			prediction, err := posterior.Predict(b.Context(), fresh.Inputs)
			if err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(floats.Distance(slices.Concat(prediction.Mean...), slices.Concat(fresh.Outputs...), 2)/math.Sqrt(1500), "rmse")
		})
	}
}
