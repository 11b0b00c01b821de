package extract

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"
)

// resample interpolates a field from the file's own grid, linearly along each axis in
// turn, and on a log axis in the logarithm of the coordinate.
func (s *source) resample(axes []axis, cells []table.Cell) ([]float64, error) {
	if axes == nil || slices.ContainsFunc(axes, func(a axis) bool { return a.cells == nil }) {
		return nil, fmt.Errorf("%s: to resample needs a column for each of the axes %q, and none has such a name; "+
			"give their names or positions as axis_columns in from", s.file, s.output.Axes)
	}
	for _, a := range axes {
		if err := s.checkReach(a); err != nil {
			return nil, err
		}
	}
	if len(axes) == 1 {
		return s.resampleCurve(axes[0], cells)
	}
	grid, shape, size := make([][]float64, len(axes)), make(field.Shape, len(axes)), 1.0
	for k, a := range axes {
		grid[k] = slices.Compact(slices.Sorted(slices.Values(valuesOf(a.cells))))
		shape[k], size = len(grid[k]), size*float64(len(grid[k]))
	}
	if size != float64(len(cells)) {
		return nil, fmt.Errorf("%s: its %d rows are not a grid with one row at each of its %.0f nodes, so they cannot be resampled", s.file, len(cells), size)
	}
	numbers := slices.Repeat([]float64{math.NaN()}, shape.Size())
	index := make([]int, len(axes))
	for row, cell := range cells {
		for k, a := range axes {
			index[k], _ = slices.BinarySearch(grid[k], a.cells[row].Value)
		}
		numbers[shape.Offset(index)] = cell.Value
	}
	if field.FirstNotFinite(numbers) >= 0 {
		return nil, fmt.Errorf("%s: some nodes of its grid have two rows and others none, so it cannot be resampled", s.file)
	}
	for k, a := range axes {
		numbers = a.interpolate(grid[k], numbers, shape[k+1:].Size())
		shape[k] = len(a.nodes)
	}
	return numbers, nil
}

// checkReach returns an error if the axis goes beyond the file's rows by more than the
// digits that were not printed.
func (s *source) checkReach(a axis) error {
	low, high := extremes(a.cells)
	for _, end := range []struct {
		cell    table.Cell
		outside float64
	}{{low, low.Value - slices.Min(a.nodes)}, {high, slices.Max(a.nodes) - high.Value}} {
		node, onAxis := a.node(end.cell)
		if end.outside > 0 && (!onAxis || (node > 0 && node < len(a.nodes)-1)) || low.Value == high.Value {
			return s.errorOn(end.cell, "the rows go from %s = %s to %s, and the axis %v goes beyond them; nothing is extrapolated",
				a.Name, decimal.Format(low.Value), decimal.Format(high.Value), a)
		}
	}
	return nil
}

// resampleCurve allows two rows at one place, as on both sides of a switch. It refuses
// rows that turn back, as after a restart or in a loop.
func (s *source) resampleCurve(a axis, cells []table.Cell) ([]float64, error) {
	direction := a.cells[len(a.cells)-1].Value - a.cells[0].Value
	for i := 1; i < len(a.cells); i++ {
		if step := a.cells[i].Value - a.cells[i-1].Value; step*direction < 0 || (direction == 0 && step != 0) {
			return nil, s.errorOn(a.cells[i], "%s turns back from %s to %s, so the rows are not one curve; set from.after to the line above the one that is meant",
				a.Name, decimal.Format(a.cells[i-1].Value), decimal.Format(a.cells[i].Value))
		}
	}
	from, numbers := valuesOf(a.cells), valuesOf(cells)
	if direction < 0 {
		slices.Reverse(from)
		slices.Reverse(numbers)
	}
	return a.interpolate(from, numbers, 1), nil
}

// interpolate moves numbers from ascending coordinates to the axis's nodes. Neighbours
// along the axis lie stride apart.
func (a axis) interpolate(from, numbers []float64, stride int) (moved []float64) {
	for slab := range slices.Chunk(numbers, len(from)*stride) {
		for _, node := range a.nodes {
			above := sort.Search(len(from), func(i int) bool { return from[i] > node })
			above = min(max(above, 1), len(from)-1)
			low, high := from[above-1], from[above]
			weight := (node - low) / (high - low)
			if low == high {
				weight = math.Copysign(1, node-high)
			} else if a.Log && low > 0 {
				weight = math.Log(node/low) / math.Log(high/low)
			}
			weight = min(max(weight, 0), 1)
			for i := range stride {
				moved = append(moved, (1-weight)*slab[(above-1)*stride+i]+weight*slab[above*stride+i])
			}
		}
	}
	return moved
}
