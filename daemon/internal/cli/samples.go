package cli

import (
	"context"
	"os"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/rows"
	"github.com/codriver-sim/codriver/internal/table"
)

// writeSamples prints a row for each sample, point and grid node.
func writeSamples(ctx context.Context, v source, reader *rows.Reader, outputs []int, options predictOptions) error {
	all, err := reader.All()
	if err != nil {
		return err
	}
	for _, row := range all {
		if !v.OnGrid(row.At) {
			return &table.Error{File: options.at, Line: row.Line, Problem: "samples are drawn only at the nodes of a field; ask for a node, or leave out the axis's column"}
		}
	}
	warnOutside(v.Problem, countOutside(v.Problem, all))
	surrogate, err := v.surrogate(ctx)
	if err != nil {
		return err
	}
	long, names := newLongForm(v.Problem, outputs), v.InputNames()
	header := slices.Concat(names, long.header(""))
	out, sample := table.NewWriter(os.Stdout, slices.Concat([]string{freeName("sample", header)}, header)), 0
	inputs, places := splitRows(all)
	err = surrogate.Sample(ctx, inputs, places, options.samples, func(values [][]float64) {
		sample++
		for i, row := range all {
			for cells := range long.rows(row.At, v.Split(values[i], row.At)) {
				out.Add(sample)
				addInputs(out, names, row.Inputs)
				out.Add(cells...)
				out.EndRow()
			}
		}
	})
	if err != nil && ctx.Err() == nil {
		return &table.Error{File: options.at, Problem: err.Error()}
	} else if err != nil {
		return err
	}
	return out.Flush()
}

// freeName returns a column's name, with underscores added for as long as the user has taken it.
func freeName(name string, taken []string) string {
	for slices.Contains(taken, name) {
		name += "_"
	}
	return name
}

func splitRows(all []rows.Row) (inputs []map[string]any, places []problem.Place) {
	for _, row := range all {
		inputs, places = append(inputs, row.Inputs), append(places, row.At)
	}
	return inputs, places
}
