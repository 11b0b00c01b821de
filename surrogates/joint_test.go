package surrogates_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/surrogates"
)

// ramp is a process of one input x, with means slope·x and variance x².
type ramp struct{ slopes, at []float64 }

func (r ramp) At(points [][]float64) (surrogates.View, error) {
	for _, point := range points {
		r.at = append(r.at, point[0])
	}
	return r, nil
}

func (r ramp) Mean(j int) (means []float64) {
	for _, x := range r.at {
		means = append(means, r.slopes[j]*x)
	}
	return means
}

func (r ramp) Variance() (variances []float64) {
	for _, x := range r.at {
		variances = append(variances, x*x)
	}
	return variances
}

func (r ramp) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	dst.Outer(1, mat.NewVecDense(len(r.at), r.at), mat.NewVecDense(len(other.(ramp).at), other.(ramp).at))
}

type correlatedRamp struct {
	ramp
	correlation float64
}

func (c correlatedRamp) Correlation(_, _ int) float64 { return c.correlation }

func rampPosterior(t *testing.T, outputs int, draws ...surrogates.Draw) *surrogates.Posterior {
	t.Helper()
	data := surrogates.Data{Inputs: [][]float64{{0}}, Outputs: [][]float64{make([]float64, outputs)}}
	posterior, err := surrogates.NewPosterior(data, draws, nil)
	if err != nil {
		t.Fatal(err)
	}
	return posterior
}

func TestPredictJointIsTheTotalCovariance(t *testing.T) {
	posterior := rampPosterior(t, 3,
		surrogates.Draw{Process: correlatedRamp{ramp{slopes: []float64{0, 4}}, 0.5}, Outputs: []int{0, 2}, Weights: []float64{1, 1}, Scales: []float64{4, 16}},
		surrogates.Draw{Process: ramp{slopes: []float64{0, 8}}, Outputs: []int{2, 0}, Weights: []float64{3, 3}, Scales: []float64{4, 8}},
		surrogates.Draw{Process: ramp{slopes: []float64{1}}, Outputs: []int{1}, Weights: []float64{1}, Scales: []float64{1}},
		surrogates.Draw{Process: ramp{slopes: []float64{3}}, Outputs: []int{1}, Weights: []float64{1}, Scales: []float64{3}},
	)
	// At x = 1 the means are 6, 2 and 1. Outputs 0 and 2 have E[y₀·y₂] = ¼·(0.5·2·4)
	// and so covariance 1 − 6·1.
	atOne := mat.NewSymDense(3, []float64{19, 0, -5, 0, 3, 0, -5, 0, 10})
	points := make([][]float64, 300)
	for i := range points {
		points[i] = []float64{float64(i) / 100}
	}
	joint, err := posterior.PredictJoint(t.Context(), points)
	if err != nil {
		t.Fatal(err)
	}
	marginal, err := posterior.Predict(t.Context(), points)
	if err != nil {
		t.Fatal(err)
	}
	for i, point := range points {
		var want mat.SymDense
		want.ScaleSym(point[0]*point[0], atOne)
		if !mat.EqualApprox(joint.Covariance[i], &want, 1e-12) {
			t.Fatalf("at %v:\n%v\nwant\n%v", point, mat.Formatted(joint.Covariance[i]), mat.Formatted(&want))
		}
		for j, variance := range marginal.Variance[i] {
			if joint.Covariance[i].At(j, j) != variance || joint.Mean[i][j] != marginal.Mean[i][j] {
				t.Fatalf("at %v, output %d differs from Predict", point, j)
			}
		}
	}
}

func TestPredictJointStaysDefiniteWhenWeightsDiffer(t *testing.T) {
	posterior := rampPosterior(t, 2,
		surrogates.Draw{Process: correlatedRamp{ramp{slopes: []float64{5, 5}}, 1}, Outputs: []int{0, 1}, Weights: []float64{1, 1}, Scales: []float64{1, 1}},
		surrogates.Draw{Process: ramp{slopes: []float64{5}}, Outputs: []int{1}, Weights: []float64{99}, Scales: []float64{1e-6}},
	)
	joint, err := posterior.PredictJoint(t.Context(), [][]float64{{1}})
	if err != nil {
		t.Fatal(err)
	}
	if covariance := joint.Covariance[0]; !(covariance.At(0, 1) > 0 && mat.Det(covariance) > 0) {
		t.Errorf("covariance\n%v", mat.Formatted(covariance))
	}
}

func TestPredictJointReportsTrouble(t *testing.T) {
	withCorrelation := func(correlation float64) *surrogates.Posterior {
		process := correlatedRamp{ramp{slopes: []float64{1, 1}}, correlation}
		return rampPosterior(t, 2, surrogates.Draw{Process: process, Outputs: []int{0, 1}, Weights: []float64{1, 1}, Scales: []float64{1, 1}})
	}
	for _, point := range [][]float64{{1, 2}, {math.NaN()}, {1e200}} {
		if _, err := withCorrelation(0).PredictJoint(t.Context(), [][]float64{point}); err == nil {
			t.Errorf("no error at %v", point)
		}
	}
	if _, err := withCorrelation(math.NaN()).PredictJoint(t.Context(), [][]float64{{1}}); err == nil {
		t.Error("no error for a correlation that is NaN")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := withCorrelation(0).PredictJoint(ctx, [][]float64{{1}}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
