package fidelity

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

func fine(x []float64) float64 { return math.Sin(9*x[0]) * (1 + x[1]) }

// runs has 40 at the first level and 8 at each other, none of them nested.
func runs(levels int, cheap func(x []float64) float64) (data surrogates.Data) {
	for level := range levels {
		for _, x := range modeltest.Points(8+32*max(1-level, 0), 2, uint64(level+1)) {
			share := float64(level) / float64(levels-1)
			data.Inputs, data.Outputs = append(data.Inputs, append(slices.Clone(x), share)), append(data.Outputs, []float64{share*fine(x) + (1-share)*cheap(x)})
		}
	}
	return data
}

func onLevel(points [][]float64, share float64) (moved [][]float64) {
	for _, point := range points {
		moved = append(moved, append(slices.Clone(point), share))
	}
	return moved
}

func related(x []float64) float64 { return 0.8*fine(x) + 0.3*x[0] }

func fit(t *testing.T, levels int, data surrogates.Data) (Model, *surrogates.Posterior) {
	t.Helper()
	model := Model{Single: gp.Model{}, Coordinate: 2, Levels: levels}
	posterior, err := model.Fit(t.Context(), data, surrogates.FitOptions{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return model, posterior
}

func TestLearnsHowFarToTrust(t *testing.T) {
	points := modeltest.Points(200, 2, 9)
	for _, levels := range []int{2, 3} {
		_, posterior := fit(t, levels, runs(levels, related))
		prediction, err := posterior.Predict(t.Context(), onLevel(points, 1))
		if err != nil {
			t.Fatal(err)
		}
		squares, covered := 0.0, 0
		for i, point := range points {
			miss := prediction.Mean[i][0] - fine(point)
			if squares += miss * miss / 200; miss*miss < 4*prediction.Variance[i][0] {
				covered++
			}
		}
		if trust := Trust(posterior)[0]; trust < 0.9 || math.Sqrt(squares) > 0.1 || covered < 170 {
			t.Errorf("%d levels: trust %v, RMSE %v, %d of 200 covered", levels, trust, math.Sqrt(squares), covered)
		}
	}
}

func TestCovarianceIsThatOfAProcess(t *testing.T) {
	for _, cheap := range []func([]float64) float64{related, func(x []float64) float64 { return math.Cos(40 * x[1]) }} {
		_, posterior := fit(t, 3, runs(3, cheap))
		some := modeltest.Points(6, 2, 5)
		view, err := posterior.Draws()[0].Process.At(slices.Concat(onLevel(some, 0), onLevel(some, 0.5), onLevel(some, 1)))
		if err != nil {
			t.Fatal(err)
		}
		covariance := mat.NewDense(18, 18, nil)
		view.CovarianceTo(covariance, view)
		for i, variance := range view.Variance() {
			if math.Abs(covariance.At(i, i)-variance) > 1e-8 {
				t.Errorf("point %d has the variance %v, and the covariance %v with itself", i, variance, covariance.At(i, i))
			}
		}
		var eigen mat.EigenSym
		if !mat.EqualApprox(covariance, covariance.T(), 1e-9) || !eigen.Factorize(mat.NewSymDense(18, covariance.RawMatrix().Data), false) || eigen.Values(nil)[0] < -1e-8 {
			t.Error("the covariance is not symmetric and positive")
		}
	}
}

func TestRestores(t *testing.T) {
	for _, count := range []int{40, 41, 48} { // with no run at the last level, one, and all
		data := runs(2, related)
		data.Inputs, data.Outputs = data.Inputs[:count], data.Outputs[:count]
		model, posterior := fit(t, 2, data)
		restored, err := model.Restore(t.Context(), data, posterior.State())
		if err != nil {
			t.Fatal(err)
		}
		points := onLevel(modeltest.Points(5, 2, 3), 1)
		want, _ := posterior.Predict(t.Context(), points)
		if got, err := restored.Predict(t.Context(), points); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%d runs: %v, %v, and before %v", count, got, err, want)
		}
		if _, err := model.Restore(t.Context(), data, posterior.State()[:20]); !errors.Is(err, surrogates.ErrState) {
			t.Errorf("a state that is cut short gave %v", err)
		}
	}
}
