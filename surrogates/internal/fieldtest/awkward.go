package fieldtest

import (
	"math"
	"slices"
	"testing"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

// edited returns a sample of 12 runs, with each row of each output edited in place.
func edited(edit func(data fields.Data, output, run int, row []float64)) fields.Data {
	data := Sample(modeltest.Points(12, 2, 3))
	for j, output := range data.Outputs {
		for i, row := range output.Values {
			edit(data, j, i, row)
		}
	}
	return data
}

func (s suite) survives(t *testing.T) {
	points := modeltest.Points(8, 2, 3)
	cases := map[string]fields.Data{
		"two runs":        Sample(points[:2]),
		"three runs":      Sample(points[:3]),
		"duplicate runs":  Sample(slices.Concat(points, points[:3])),
		"axes of a node":  sampleOn(points, []float64{20}, []float64{0}),
		"constant output": edited(func(_ fields.Data, _, _ int, row []float64) { clear(row) }),
		"the same field in every run": edited(func(data fields.Data, output, _ int, row []float64) {
			if output%2 == 0 {
				copy(row, data.Outputs[output].Values[0])
			}
		}),
		"a node that never varies": edited(func(_ fields.Data, _, _ int, row []float64) { row[0] = 0.3 }),
		"equal outputs": edited(func(data fields.Data, output, run int, row []float64) {
			if output == 3 {
				copy(row, data.Outputs[2].Values[run])
			}
		}),
	}
	for name, data := range cases {
		t.Run(name, func(t *testing.T) {
			posterior := s.Fit(t, data, nil)
			if _, err := posterior.LeaveOneOut(t.Context(), nil); err != nil {
				t.Errorf("leave-one-out: %v", err)
			}
			if _, err := posterior.Summarize(t.Context(), s.fresh, nil); err != nil {
				t.Errorf("summary: %v", err)
			}
			if _, err := posterior.Design().Predict(t.Context(), s.fresh); err != nil {
				t.Errorf("design: %v", err)
			}
			for j, prediction := range predict(t, posterior, s.fresh) {
				for node := range data.Nodes(j) {
					values, means := array.Column(data.Outputs[j].Values, node), array.Column(prediction.Mean, node)
					miss := math.Max(slices.Max(means)-values[0], values[0]-slices.Min(means))
					if miss > 20 || (slices.Min(values) == slices.Max(values) && miss > 0.1) || slices.Min(array.Column(prediction.Variance, node)) < 0 {
						t.Fatalf("output %d, node %d: predictions stray by %g, or a variance is negative", j, node, miss)
					}
				}
			}
		})
	}
}
