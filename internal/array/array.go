// Package array makes and checks the rows and matrices of numbers that models and
// criteria pass around.
package array

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// Finite reports whether a value is neither infinite nor NaN.
func Finite(value float64) bool { return math.Abs(value) <= math.MaxFloat64 }

// Rows returns count rows of width zeros, in one allocation.
func Rows(count, width int) [][]float64 {
	values := make([]float64, count*width)
	rows := make([][]float64, count)
	for i := range rows {
		rows[i] = values[i*width : (i+1)*width : (i+1)*width]
	}
	return rows
}

// Check returns an error unless every row holds width finite values.
func Check(rows [][]float64, width int) error {
	for i, row := range rows {
		if len(row) != width {
			return fmt.Errorf("row %d has %d values, not %d", i, len(row), width)
		}
		for _, value := range row {
			if !Finite(value) {
				return fmt.Errorf("row %d holds %v", i, value)
			}
		}
	}
	return nil
}

// Packed returns a zero matrix without gaps, so that Data is just its elements.
// Those of [linalg.New] would also multiply the size of a narrow one.
func Packed(rows, cols int) linalg.Matrix {
	return linalg.FromSlice(rows, cols, linalg.NewVector(rows*cols))
}

// Transposed returns the transpose of m, packed.
func Transposed(m linalg.Matrix) linalg.Matrix {
	t := Packed(m.Cols, m.Rows)
	linalg.Transpose(t, m)
	return t
}

// Pick returns some of the columns of m, packed.
func Pick(m linalg.Matrix, columns []int) linalg.Matrix {
	picked := Packed(m.Rows, len(columns))
	for k := range m.Rows {
		for i, column := range columns {
			picked.Set(k, i, m.At(k, column))
		}
	}
	return picked
}

// Columns returns a matrix with a column for each of one or more rows of equal
// length, in the layout of [linalg.New].
func Columns(rows [][]float64) linalg.Matrix {
	m := linalg.New(len(rows[0]), len(rows))
	for i, row := range rows {
		for k, value := range row {
			m.Set(k, i, value)
		}
	}
	return m
}

// PickRows returns some of the rows of m, packed.
func PickRows(m linalg.Matrix, rows []int) linalg.Matrix {
	picked := Packed(len(rows), m.Cols)
	for i, row := range rows {
		copy(picked.Row(i), m.Row(row))
	}
	return picked
}

// scratch recycles work space, which as garbage would double the peak memory of
// FSA-Block, and cost a criterion a quarter as much as filling it.
var scratch sync.Pool

// Borrow returns a matrix with arbitrary contents, and a function that gives it back.
func Borrow(rows, cols int) (linalg.Matrix, func()) {
	// As in linalg.New, rows start on cache lines, an odd number apart.
	const line = 8
	stride := ((cols+line-1)/line | 1) * line
	buffer, _ := scratch.Get().(*[]float64)
	if buffer == nil || len(*buffer) < rows*stride {
		buffer = new(linalg.NewVector(rows * stride))
	}
	return linalg.Matrix{Rows: rows, Cols: cols, Stride: stride, Data: *buffer}, func() { scratch.Put(buffer) }
}

// RowsOf returns the rows of a matrix, without copying.
func RowsOf(m linalg.Matrix) [][]float64 {
	rows := make([][]float64, m.Rows)
	for i := range rows {
		rows[i] = slices.Clip(m.Row(i))
	}
	return rows
}

// Column returns the kth value of each row.
func Column(rows [][]float64, k int) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = row[k]
	}
	return values
}
