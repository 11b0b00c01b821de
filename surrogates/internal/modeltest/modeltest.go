// Package modeltest is the consistency suite that every model must pass.
package modeltest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/surrogates"
)

// Run checks a model that is set up for a deterministic simulator. It changes
// GOMAXPROCS for a while, so the calling test must not be parallel.
func Run(t *testing.T, model surrogates.Model) {
	t.Helper()
	s := suite{fresh: Points(150, 2, 2)}
	s.Model, s.Data = model, Sample(24, 2, 1, smooth)
	s.Predict = func(t *testing.T, posterior *surrogates.Posterior) any { return predict(t, posterior, s.fresh) }
	s.Posterior = s.Fit(t, s.Data, nil)

	t.Run("learns a smooth function", s.learns)
	t.Run("views agree", s.viewsAgree)
	t.Run("leave-one-out", s.leaveOneOut)
	t.Run("samples have the joint moments", s.samples)
	t.Run("starts warm", s.startsWarm)
	t.Run("does not keep the data", s.ownsData)
	t.Run("survives awkward data", s.survives)
	t.Run("refuses bad data", s.refusesData)
	s.Run(t, map[string]surrogates.Data{"other runs": Sample(24, 2, 3, smooth)})
}

// Points returns uniform random points of the unit cube.
func Points(count, inputs int, seed uint64) [][]float64 {
	random := rand.New(rand.NewPCG(seed, 0))
	points := make([][]float64, count)
	for i := range points {
		for range inputs {
			points[i] = append(points[i], random.Float64())
		}
	}
	return points
}

// Sample returns runs of f at [Points].
func Sample(count, inputs int, seed uint64, f func([]float64) []float64) surrogates.Data {
	data := surrogates.Data{Inputs: Points(count, inputs, seed)}
	for _, point := range data.Inputs {
		data.Outputs = append(data.Outputs, f(point))
	}
	return data
}

// smooth has two outputs, each roughly standardised over the unit square.
func smooth(x []float64) []float64 {
	return []float64{1.4 * math.Sin(4*x[0]+x[1]+0.6), 2.4 * (x[0] + x[1]*x[1] - 0.8)}
}

type suite struct {
	Contract[surrogates.Data, *surrogates.Posterior]
	fresh [][]float64
}

func predict(t *testing.T, posterior *surrogates.Posterior, points [][]float64) surrogates.Prediction {
	t.Helper()
	prediction, err := posterior.Predict(t.Context(), points)
	if err != nil {
		t.Fatalf("predict: %v", err)
	}
	return prediction
}

// checkError fails if the means at the points are further from smooth, in root
// mean square, than the limit.
func checkError(t *testing.T, prediction surrogates.Prediction, points [][]float64, limit float64) {
	t.Helper()
	for output := range prediction.Mean[0] {
		sum := 0.0
		for i, point := range points {
			sum += math.Pow(prediction.Mean[i][output]-smooth(point)[output], 2)
		}
		if rmse := math.Sqrt(sum / float64(len(points))); !(rmse <= limit) {
			t.Errorf("output %d has error %.3g, above %g", output, rmse, limit)
		}
	}
}

func (s suite) learns(t *testing.T) {
	atRuns, elsewhere := predict(t, s.Posterior, s.Data.Inputs), predict(t, s.Posterior, s.fresh)
	checkError(t, atRuns, s.Data.Inputs, 0.02)
	checkError(t, elsewhere, s.fresh, 0.3)
	known := stat.Mean(slices.Concat(atRuns.Variance...), nil)
	unknown := stat.Mean(slices.Concat(elsewhere.Variance...), nil)
	if !(known < unknown/2) {
		t.Errorf("the variance is %.3g at the runs and %.3g elsewhere", known, unknown)
	}
}

func (s suite) viewsAgree(t *testing.T) {
	const count, split, tolerance = 12, 5, 1e-8
	for index, draw := range s.Posterior.Draws() {
		var views []surrogates.View
		for _, points := range [][][]float64{s.fresh[:count], s.fresh[:split], s.fresh[split:count]} {
			view, err := draw.Process.At(points)
			if err != nil {
				t.Fatal(err)
			}
			views = append(views, view)
		}
		whole, cross := mat.NewDense(count, count, nil), mat.NewDense(split, count-split, nil)
		views[0].CovarianceTo(whole, views[0])
		views[1].CovarianceTo(cross, views[2])
		if !mat.EqualApprox(cross, whole.Slice(0, split, split, count), tolerance) {
			t.Errorf("draw %d: a covariance depends on the other points of the view", index)
		}
		if !mat.EqualApprox(whole, whole.T(), tolerance) {
			t.Errorf("draw %d: the covariance is not symmetric", index)
		}
		for i, variance := range views[0].Variance() {
			if variance < 0 || !(math.Abs(variance-whole.At(i, i)) <= tolerance) {
				t.Errorf("draw %d: variance %g, but %g on the diagonal", index, variance, whole.At(i, i))
			}
			whole.Set(i, i, whole.At(i, i)+tolerance)
		}
		if !new(mat.Cholesky).Factorize(mat.NewSymDense(count, whole.RawMatrix().Data)) {
			t.Errorf("draw %d: the covariance has a negative eigenvalue", index)
		}
	}
}

func (s suite) leaveOneOut(t *testing.T) {
	prediction, err := s.Posterior.LeaveOneOut(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	checkError(t, prediction, s.Data.Inputs, 0.4)
	left := stat.Mean(slices.Concat(prediction.Variance...), nil)
	kept := stat.Mean(slices.Concat(predict(t, s.Posterior, s.Data.Inputs).Variance...), nil)
	if !(left > kept) {
		t.Errorf("the variance is %.3g without a run and %.3g with it", left, kept)
	}
}

func (s suite) startsWarm(t *testing.T) {
	for name, data := range map[string]surrogates.Data{
		"more runs":   Sample(26, 2, 1, smooth),
		"fewer runs":  Sample(22, 2, 1, smooth),
		"other runs":  Sample(30, 2, 4, smooth),
		"more inputs": Sample(40, 3, 5, smooth),
		"one output":  Sample(24, 2, 1, func(x []float64) []float64 { return smooth(x)[:1] }),
	} {
		t.Run(name, func(t *testing.T) {
			fresh := Points(150, len(data.Inputs[0]), 2)
			checkError(t, predict(t, s.Fit(t, data, s.Posterior.State()), fresh), fresh, 0.35)
		})
	}
}

func (s suite) ownsData(t *testing.T) {
	data := Sample(24, 2, 1, smooth)
	posterior := s.Fit(t, data, nil)
	if !cmp.Equal(data, s.Data) {
		t.Error("the fit changed the data")
	}
	for i := range data.Inputs {
		clear(data.Inputs[i])
		clear(data.Outputs[i])
	}
	s.CheckSame(t, posterior)
}

func (s suite) survives(t *testing.T) {
	withCopy := func(shift, change float64) surrogates.Data {
		data := Sample(15, 2, 1, smooth)
		x, y := data.Inputs[0], data.Outputs[0]
		data.Inputs = append(data.Inputs, []float64{x[0] + shift, x[1]})
		data.Outputs = append(data.Outputs, []float64{y[0] + change, y[1]})
		return data
	}
	for name, data := range map[string]surrogates.Data{
		"one run":                 {Inputs: [][]float64{{0.5, 0.5}}, Outputs: [][]float64{{0}}},
		"two runs":                Sample(2, 2, 1, smooth),
		"three runs":              Sample(3, 2, 1, smooth),
		"one input three times":   {Inputs: slices.Repeat([][]float64{{0.5, 0.5}}, 3), Outputs: [][]float64{{-1}, {0}, {1}}},
		"constant output":         Sample(10, 2, 1, func([]float64) []float64 { return []float64{0} }),
		"one output constant":     Sample(10, 2, 1, func(x []float64) []float64 { return []float64{0, smooth(x)[0]} }),
		"identical outputs":       Sample(10, 2, 1, func(x []float64) []float64 { return []float64{smooth(x)[0], smooth(x)[0]} }),
		"duplicate":               withCopy(0, 0),
		"near duplicate":          withCopy(1e-13, 0),
		"differing duplicate":     withCopy(0, 0.3),
		"differing and very near": withCopy(1e-9, 0.3),
		"a run outside the cube":  withCopy(-3, 0),
	} {
		t.Run(name, func(t *testing.T) {
			posterior := s.Fit(t, data, nil)
			prediction := predict(t, posterior, s.fresh)
			if lowest := slices.Min(slices.Concat(prediction.Variance...)); lowest < 0 {
				t.Errorf("a variance is %g", lowest)
			}
			restored, err := s.Model.Restore(t.Context(), data, posterior.State())
			if err != nil {
				t.Fatal(err)
			}
			if !cmp.Equal(prediction, predict(t, restored, s.fresh)) {
				t.Error("the restored posterior differs")
			}
		})
	}
}

func (s suite) refusesData(t *testing.T) {
	two := [][]float64{{0}, {1}}
	for name, data := range map[string]surrogates.Data{
		"no runs":        {},
		"missing output": {Inputs: two, Outputs: two[:1]},
		"ragged":         {Inputs: [][]float64{{0}, {1, 2}}, Outputs: two},
		"NaN output":     {Inputs: two, Outputs: [][]float64{{0}, {math.NaN()}}},
		"infinite input": {Inputs: [][]float64{{0}, {math.Inf(1)}}, Outputs: two},
	} {
		if _, err := s.Model.Fit(t.Context(), data, surrogates.FitOptions{}); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
