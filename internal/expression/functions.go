package expression

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A value is a text, or numbers: one, or one for each node of a field. True is 1 and
// false 0. NaN stands for a result that is not defined, and spreads to all that
// depends on it, comparisons too.
type value struct {
	numbers []float64
	text    string
}

func number(x float64) value { return value{numbers: []float64{x}} }

// at returns the number at a node. A single one is the same at all.
func (v value) at(node int) float64 { return v.numbers[min(node, len(v.numbers)-1)] }

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// byNode returns the value that has at each node what a function gives there.
func byNode(at func(node int) float64, operands ...value) value {
	size := 1
	for _, operand := range operands {
		size = max(size, len(operand.numbers))
	}
	numbers := make([]float64, size)
	for node := range numbers {
		numbers[node] = at(node)
	}
	return value{numbers: numbers}
}

// wholeness says when the result of an operation is a whole number.
type wholeness int

const (
	never wholeness = iota
	ifOperandsAre
	always
)

type unary struct {
	apply func(float64) float64
	whole wholeness
}

type binary struct {
	apply func(a, b float64) float64
	whole wholeness
}

// Angles are in radians, and log is the natural logarithm.
var unaryFunctions = map[string]unary{
	"abs": {math.Abs, ifOperandsAre}, "floor": {math.Floor, always}, "ceil": {math.Ceil, always}, "round": {math.Round, always},
	"sqrt": {apply: math.Sqrt}, "exp": {apply: math.Exp}, "log": {apply: math.Log}, "log10": {apply: math.Log10}, "log2": {apply: math.Log2},
	"sin": {apply: math.Sin}, "cos": {apply: math.Cos}, "tan": {apply: math.Tan},
	"asin": {apply: math.Asin}, "acos": {apply: math.Acos}, "atan": {apply: math.Atan},
	"sinh": {apply: math.Sinh}, "cosh": {apply: math.Cosh}, "tanh": {apply: math.Tanh},
	"radians": {apply: func(x float64) float64 { return x * math.Pi / 180 }},
	"degrees": {apply: func(x float64) float64 { return x * 180 / math.Pi }},
}

var binaryFunctions = map[string]binary{
	"min": {math.Min, ifOperandsAre}, "max": {math.Max, ifOperandsAre},
	"pow": {apply: math.Pow}, "atan2": {apply: math.Atan2}, "hypot": {apply: math.Hypot},
}

var arithmetic = map[string]binary{
	"+":  {func(a, b float64) float64 { return a + b }, ifOperandsAre},
	"-":  {func(a, b float64) float64 { return a - b }, ifOperandsAre},
	"*":  {func(a, b float64) float64 { return a * b }, ifOperandsAre},
	"%":  {math.Mod, ifOperandsAre},
	"/":  {apply: func(a, b float64) float64 { return a / b }},
	"^":  {apply: math.Pow},
	"**": {apply: math.Pow},
}

var comparisons = map[string]func(a, b float64) bool{
	"<": func(a, b float64) bool { return a < b }, "<=": func(a, b float64) bool { return a <= b },
	">": func(a, b float64) bool { return a > b }, ">=": func(a, b float64) bool { return a >= b },
	"==": func(a, b float64) bool { return a == b }, "!=": func(a, b float64) bool { return a != b },
}

// Reduction returns the function of a name that makes one number of several, or nil.
func Reduction(name string) func([]float64) float64 { return reductions[name] }

var reductions = map[string]func([]float64) float64{
	"first": func(xs []float64) float64 { return xs[0] },
	"last":  func(xs []float64) float64 { return xs[len(xs)-1] },
	"min":   slices.Min[[]float64],
	"max":   slices.Max[[]float64],
	"maxabs": func(xs []float64) float64 {
		return max(math.Abs(slices.Min(xs)), math.Abs(slices.Max(xs)))
	},
	"sum":  floats.SumCompensated,
	"mean": func(xs []float64) float64 { return floats.SumCompensated(xs) / float64(len(xs)) },
}
