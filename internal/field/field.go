// Package field holds the value of an output: one number, or one for each node
// of a grid.
package field

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"
)

// A Value is an output of one run.
type Value struct {
	// Grid describes the axes, so that a change to them shows. It is empty for
	// a scalar.
	Grid string
	// Numbers are in row-major order: the last axis varies fastest.
	Numbers []float64
}

// Scalar returns a single number as a value.
func Scalar(number float64) Value { return Value{Numbers: []float64{number}} }

// encoded is the JSON of a field: its numbers as little-endian float64s, in
// base64. That is exact, half the size of decimals, and far quicker to read.
type encoded struct {
	Grid    string `json:"grid"`
	Float64 []byte `json:"float64"`
}

// MarshalJSON writes a scalar as a plain number.
func (v Value) MarshalJSON() ([]byte, error) {
	if v.Grid == "" && len(v.Numbers) == 1 {
		return json.Marshal(v.Numbers[0])
	}
	if len(v.Numbers) == 0 || FirstNotFinite(v.Numbers) >= 0 {
		return nil, errors.New("a field has no values, or one that is not finite")
	}
	return json.Marshal(encoded{Grid: v.Grid, Float64: Encode(v.Numbers)})
}

// UnmarshalJSON is the inverse of MarshalJSON. It gives one or more finite numbers.
func (v *Value) UnmarshalJSON(data []byte) error {
	if !bytes.HasPrefix(data, []byte("{")) {
		number, err := strconv.ParseFloat(string(data), 64)
		if err != nil || math.IsNaN(number-number) {
			return fmt.Errorf("an output is %.40s, and not a finite number or a field", data)
		}
		*v = Scalar(number)
		return nil
	}
	var e encoded
	if err := json.Unmarshal(data, &e); err != nil {
		return err
	}
	numbers := Decode(e.Float64)
	if len(numbers) == 0 || len(e.Float64)%8 != 0 || FirstNotFinite(numbers) >= 0 {
		return errors.New("a field's numbers are missing or damaged")
	}
	*v = Value{Grid: e.Grid, Numbers: numbers}
	return nil
}

// Encode returns numbers as little-endian bytes.
func Encode(numbers []float64) []byte {
	data := make([]byte, 0, 8*len(numbers))
	for _, number := range numbers {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(number))
	}
	return data
}

// Decode is the inverse of Encode. It ignores a last, incomplete number.
func Decode(data []byte) []float64 {
	numbers := make([]float64, len(data)/8)
	for i := range numbers {
		numbers[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
	}
	return numbers
}

// FirstNotFinite returns the position of the first NaN or infinity, or -1.
func FirstNotFinite(numbers []float64) int {
	return slices.IndexFunc(numbers, func(number float64) bool { return math.IsNaN(number - number) })
}

// Summary returns a scalar's number, and a few words on a field.
func (v Value) Summary() any {
	if len(v.Numbers) == 1 {
		return v.Numbers[0]
	}
	return fmt.Sprintf("%d values from %.5g to %.5g", len(v.Numbers), slices.Min(v.Numbers), slices.Max(v.Numbers))
}

// A Shape is the length of each axis. A scalar has none.
type Shape []int

// Size returns the number of values.
func (s Shape) Size() int {
	size := 1
	for _, length := range s {
		size *= length
	}
	return size
}

// Index returns the position along each axis of the nth value.
func (s Shape) Index(n int) []int {
	index := make([]int, len(s))
	for k := len(s) - 1; k >= 0; k-- {
		index[k], n = n%s[k], n/s[k]
	}
	return index
}

// Offset is the inverse of Index.
func (s Shape) Offset(index []int) (n int) {
	for k, length := range s {
		n = n*length + index[k]
	}
	return n
}

// Node returns the position of a value among those of an axis, which rise or fall.
// The value may be off by a thousandth of the spacing. If it was printed with few digits
// it may be off by their rounding, up to a twentieth.
func Node(axis []float64, value, rounding float64) (_ int, onAxis bool) {
	ascending := axis[1] > axis[0]
	after := 1 + sort.Search(len(axis)-2, func(i int) bool { return (axis[i+1] > value) == ascending })
	spacing := math.Abs(axis[after] - axis[after-1])
	tolerance := max(spacing/1000, min(rounding*(1+1e-9), spacing/20))
	if math.Abs(value-axis[after]) <= tolerance {
		return after, true
	}
	return after - 1, math.Abs(value-axis[after-1]) <= tolerance
}

// Squeezed drops axes of length 1, which MATLAB adds to every vector and scalar.
func (s Shape) Squeezed() Shape {
	return slices.DeleteFunc(slices.Clone(s), func(length int) bool { return length == 1 })
}

func (s Shape) String() string {
	if len(s) == 0 {
		return "one number"
	}
	lengths := make([]string, len(s))
	for k, length := range s {
		lengths[k] = fmt.Sprint(length)
	}
	return "an array of " + strings.Join(lengths, " × ") + " values"
}
