package deepicm

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

func TestPredictionMatchesTheKroneckerForm(t *testing.T) {
	data, points := runsOf(t, "branin", 14), modeltest.Points(6, 2, 9)
	for _, model := range []Model{{}, {Kernel: kernel.Gaussian, IdentityMean: true, Nugget: 1e-4}, {Kernel: kernel.Matern32, Noisy: true, Nodes: 2}} {
		model.Sweeps, model.Draws = 60, 3
		posterior := fit(t, model, data, nil)
		got, draws := predictJoint(t, posterior, points), naiveDraws(t, model, data, posterior)
		for i, point := range points {
			mean, covariance := mat.NewDense(3, 1, nil), mat.NewDense(3, 3, nil)
			for _, draw := range draws {
				m, v := draw.predict(point)
				mean.Add(mean, m)
				covariance.Add(covariance, v)
				covariance.Add(covariance, product(m, m.T()))
			}
			mean.Scale(1/float64(len(draws)), mean)
			covariance.Scale(1/float64(len(draws)), covariance)
			covariance.Sub(covariance, product(mean, mean.T()))
			if !mat.EqualApprox(mat.NewVecDense(3, got.Mean[i]), mean, 1e-7) || !mat.EqualApprox(got.Covariance[i], covariance, 1e-7) {
				t.Errorf("%+v at %v: mean %v, want %v; covariance\n%v\nwant\n%v", model, point,
					got.Mean[i], mean.RawMatrix().Data, mat.Formatted(got.Covariance[i]), mat.Formatted(covariance))
			}
		}
	}
}

func unitCube(t *testing.T, inputs int) *designs.Space {
	t.Helper()
	space, err := designs.NewSpace(slices.Repeat([]designs.Input{{Min: 0, Max: 1}}, inputs)...)
	if err != nil {
		t.Fatal(err)
	}
	return space
}

// The paper's criterion is the mean over draws and reference points of the
// determinant that a run leaves, over |B_y|. Taking the best row away, again and
// again, shows the order in which designs.Next ranks the whole table.
func TestDeterminantRanksAsTheKroneckerForm(t *testing.T) {
	model, data, table := Model{Sweeps: 60, Draws: 3}, runsOf(t, "branin", 10), modeltest.Points(20, 2, 9)
	posterior := fit(t, model, data, nil)
	remaining := make([]float64, len(table))
	for _, draw := range naiveDraws(t, model, data, posterior) {
		for i, candidate := range table {
			for _, point := range table {
				remaining[i] += mat.Det(draw.covarianceAfter(candidate, point)) / mat.Det(draw.outputCovariance)
			}
		}
	}
	order := make([]int, len(table))
	floats.Argsort(remaining, order)

	request := designs.Request{Space: unitCube(t, 2), Posterior: posterior, Combination: designs.Determinant, Table: table}
	for rank, row := range order {
		next, err := designs.Next(t.Context(), request)
		if err != nil || !slices.Equal(next, table[row]) {
			t.Fatalf("choice %d is %v (%v), want %v", rank, next, err, table[row])
		}
		request.Taken = append(request.Taken, next)
	}
}

func TestEveryCriterionFillsTheGap(t *testing.T) {
	var inputs [][]float64
	for _, x := range []float64{0, 0.06, 0.12, 0.18, 0.24, 0.3, 0.7, 0.76, 0.82, 0.88, 0.94, 1} {
		inputs = append(inputs, []float64{x})
	}
	posterior := fit(t, Model{Sweeps: 200, Draws: 4}, runsAt(t, "convolved", inputs), nil)
	for _, criterion := range []designs.Criterion{designs.ALC, designs.IMSE, designs.ALM} {
		for _, combination := range []designs.Combination{designs.Determinant, designs.MeanOverDraws, designs.WholeMixture} {
			t.Run(fmt.Sprint(criterion, combination), func(t *testing.T) {
				// A point taken in the gap would keep a fall-back to space filling out of it.
				request := designs.Request{Space: unitCube(t, 1), Posterior: posterior, Criterion: criterion, Combination: combination, Candidates: 32, Taken: [][]float64{{0.5}}}
				next, err := designs.Next(t.Context(), request)
				if err != nil || next[0] < 0.35 || next[0] > 0.65 {
					t.Errorf("chose %v (%v)", next, err)
				}
			})
		}
	}
}
