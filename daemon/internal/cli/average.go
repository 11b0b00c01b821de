package cli

import (
	"context"
	"os"
	"slices"

	"github.com/codriver-sim/codriver/internal/table"
)

// writeAverages prints a row for each output and grid node.
func writeAverages(ctx context.Context, v source, outputs []int) error {
	surrogate, err := v.surrogate(ctx)
	if err != nil {
		return err
	}
	averages, err := surrogate.Averages(ctx)
	if err != nil {
		return err
	}
	long := newLongForm(v.Problem, outputs)
	out := table.NewWriter(os.Stdout, slices.Concat([]string{"output"}, long.header(), []string{"mean", "mean_sd", "variance"}))
	for _, j := range outputs {
		long.outputs, long.layout.Grids = []int{j}, [][]int{v.Outputs[j].Axes}
		quantities := make([][][]float64, 3)
		for q, values := range [][]float64{averages[j].Mean, averages[j].Deviation, averages[j].Variance} {
			quantities[q] = slices.Repeat([][]float64{values}, j+1)
		}
		for cells := range long.rows(nil, quantities...) {
			out.Add(v.Outputs[j].Name)
			out.Add(cells...)
			out.EndRow()
		}
	}
	return out.Flush()
}
