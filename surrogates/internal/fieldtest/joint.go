package fieldtest

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

func (s suite) samples(t *testing.T) {
	points := [][]float64{{0.02, 0.97}, {0.6, 0.3}}
	values, err := s.Posterior.Sample(t.Context(), points, modeltest.Samples, 1, nil)
	if err != nil {
		t.Fatal(err)
	}
	correlations, err := s.Posterior.Correlations(t.Context(), points)
	if err != nil {
		t.Fatal(err)
	}
	var means, variances [][]float64
	for _, prediction := range predict(t, s.Posterior, points) {
		means, variances = append(means, slices.Concat(prediction.Mean...)), append(variances, slices.Concat(prediction.Variance...))
	}
	column := func(j, at int) []float64 {
		return mat.Col(nil, at, mat.NewDense(modeltest.Samples, len(means[j]), values[j]))
	}
	for j := range means {
		for at, mean := range means[j] {
			modeltest.CheckCovariance(t, fmt.Sprint("output ", j), column(j, at), column(j, at), mean, mean, variances[j][at])
		}
	}
	for at := range means[2] {
		want := 0.0
		if known := correlations[[2]int{2, 3}]; known != nil {
			want = known[at] * math.Sqrt(variances[2][at]*variances[3][at])
		}
		modeltest.CheckCovariance(t, "outputs 2 and 3", column(2, at), column(3, at), means[2][at], means[3][at], want)
	}
}

// OnNodes returns runs of one smooth output over scattered nodes in a plane, and over three times.
func OnNodes(points, nodes [][]float64) fields.Data {
	times := []float64{0, 0.4, 1}
	data := fields.Data{
		Inputs:  points,
		Axes:    []fields.Axis{{Values: slices.Concat(nodes...), Dimensions: 2}, {Values: times, Role: fields.Time}},
		Outputs: []fields.Output{{Axes: []int{0, 1}}},
	}
	for _, x := range points {
		var row []float64
		for _, node := range nodes {
			for _, time := range times {
				row = append(row, 1.4*math.Sin(2*x[0]+2*node[0]+node[1]*(1+x[1])+time/2))
			}
		}
		data.Outputs[0].Values = append(data.Outputs[0].Values, row)
	}
	return data
}

func (s suite) scatters(t *testing.T) {
	points, fresh, others := s.Data.Inputs[:16], s.fresh[:20], [][]float64{{0.4, 0.6}, {0.7, 0.2}, {0.4, 0.3}}
	check := func(nodes [][]float64) *fields.Posterior {
		posterior := s.Fit(t, OnNodes(points, nodes), nil)
		checkError(t, predict(t, posterior, fresh), OnNodes(fresh, nodes), 0.06)
		between, err := posterior.PredictOn(t.Context(), fresh, [][]float64{slices.Concat(others...), nil}, nil)
		if err == nil {
			checkError(t, between, OnNodes(fresh, others), 0.1)
		} else if !errors.Is(err, fields.ErrGridOnly) {
			t.Fatal(err)
		}
		return posterior
	}
	check(modeltest.Points(14, 2, 5))

	xs, ys := []float64{0, 0.3, 0.5, 0.8, 1}, []float64{0, 0.35, 0.7, 1}
	var lattice [][]float64
	for i := range 20 {
		lattice = append(lattice, []float64{xs[i/4], ys[i%4]})
	}
	grid := OnNodes(points, lattice)
	grid.Axes, grid.Outputs[0].Axes = []fields.Axis{{Values: xs}, {Values: ys}, grid.Axes[1]}, []int{0, 1, 2}
	want := predict(t, s.Fit(t, grid, nil), fresh)
	if diff := cmp.Diff(want, predict(t, check(lattice), fresh), cmpopts.EquateApprox(0, 1e-12)); diff != "" {
		t.Errorf("nodes that form a grid predict otherwise than the grid:\n%.2000s", diff)
	}
	slices.Reverse(lattice)
	check(lattice)

	if _, err := s.Model.Fit(t.Context(), OnNodes(points, append(lattice, lattice[3])), surrogates.FitOptions{}); err == nil {
		t.Error("two nodes may coincide")
	}
}
