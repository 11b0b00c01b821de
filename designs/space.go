// Package designs decides where a simulator runs.
//
// A [Space] describes the inputs and how they are distributed. [LatinHypercube],
// [MaxPro] and [Sobol] spread the first runs over it. [Next] chooses each further
// one by active learning: it maximises an acquisition function, which is a
// [Criterion] of this package or a [Scorer] of your own.
//
// A point is a []float64 with a value per input in the user's units, and a
// choice is its index. Every function is pure: the result depends on the
// arguments and the seed, and not on the number of cores.
package designs

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// largestInteger bounds integer inputs, so that they and the midpoints between
// them are exact in a float64.
const largestInteger = 1 << 51

// Input is one of a simulator's inputs. It has either bounds or choices.
type Input struct {
	Min, Max float64
	Log      bool // equal ratios count as equal distances; Min must be positive
	Integer  bool // whole numbers only; so must the bounds be

	// Choices, if positive, makes the input categorical, with the unordered
	// values 0, …, Choices − 1. The other fields must then be zero.
	Choices int
	// Step, if positive, allows only its multiples above Min. They are rounded to 12 digits.
	Step float64
	// Levels, if positive, makes the input a fidelity, with the values 0, …, Levels − 1, of which the
	// measure has only the last. The other fields must then be zero. See [Request.Costs].
	Levels int
}

// Space is the set of points that may be run, with the measure over which designs
// and criteria spread and average. It is immutable.
type Space struct {
	inputs []Input
	width  int // of an encoded point

	// The rest is nil unless it has a [Measure].
	marginals            []*marginal
	correlated           []int         // the inputs that the copula couples
	correlations, copula linalg.Matrix // among those, and its Cholesky factor
	margin               func(point []float64) float64
	region               func() region
	spreads              func() []float64
}

// NewSpace returns the space of one or more inputs.
func NewSpace(inputs ...Input) (*Space, error) {
	if len(inputs) == 0 {
		return nil, errors.New("a space needs at least one input")
	}
	s := &Space{inputs: slices.Clone(inputs)}
	for i, in := range inputs {
		if err := in.validate(); err != nil {
			return nil, fmt.Errorf("input %d: %w", i, err)
		}
		s.width += in.width()
	}
	return s, nil
}

// Count returns the number of distinct points, feasible or not. It returns false if an input is
// continuous or the number does not fit an int.
func (s *Space) Count() (int, bool) {
	count := 1.0
	for _, in := range s.inputs {
		count *= in.levels()
	}
	if count > min(largestInteger, math.MaxInt) {
		return 0, false
	}
	return int(count), true
}

// Contains reports whether the point has a value for each input, within its
// bounds and whole or on a step where it must be, and is feasible.
func (s *Space) Contains(point []float64) bool {
	if len(point) != len(s.inputs) {
		return false
	}
	for i, in := range s.inputs {
		lowest, highest := in.bounds()
		if value := point[i]; !(value >= lowest && value <= highest) || in.nearest(value) != value {
			return false
		}
	}
	return s.feasible(point)
}

// Encode returns the points in the coordinates that models see.
//
// An input with bounds maps them to 0 and 1, linearly or by its logarithm, and a
// value beyond them maps beyond that range. Up to two choices are one coordinate,
// 0 or 1. More choices are a coordinate each, which is √½ for the one chosen and 0
// for the rest, so that any two choices are a distance of 1 apart. Levels are evenly
// spaced from 0 to 1.
//
// It fails on a value that is not finite, not positive on a log scale, or not
// the index of a choice.
func (s *Space) Encode(points [][]float64) ([][]float64, error) {
	for i, point := range points {
		if len(point) != len(s.inputs) {
			return nil, fmt.Errorf("point %d has %d values for %d inputs", i, len(point), len(s.inputs))
		}
		for k, in := range s.inputs {
			if err := in.checkEncodable(point[k]); err != nil {
				return nil, fmt.Errorf("point %d, input %d: %w", i, k, err)
			}
		}
	}
	return s.encode(points), nil
}

// encode is Encode for points that are known to be sound.
func (s *Space) encode(points [][]float64) [][]float64 {
	encoded := array.Rows(len(points), s.width)
	for i, point := range points {
		rest := encoded[i]
		for k, in := range s.inputs {
			if in.width() == 1 {
				rest[0] = in.position(point[k])
			} else {
				rest[int(point[k])] = math.Sqrt2 / 2
			}
			rest = rest[in.width():]
		}
	}
	return encoded
}

// Decode is the inverse of Encode, up to rounding, for points within the bounds.
func (s *Space) Decode(encoded [][]float64) [][]float64 {
	points := array.Rows(len(encoded), len(s.inputs))
	for i, rest := range encoded {
		for k, in := range s.inputs {
			if own := rest[:in.width()]; len(own) > 1 {
				points[i][k] = float64(slices.Index(own, slices.Max(own)))
			} else if in.unordered() {
				points[i][k] = in.nearest(own[0] * float64(in.Choices+in.Levels-1))
			} else {
				points[i][k] = in.nearest(in.at(own[0]))
			}
			rest = rest[in.width():]
		}
	}
	return points
}

// coordinates returns where, in an encoded point, the inputs that pass a test are.
func (s *Space) coordinates(test func(Input) bool) []int {
	var passed []int
	coordinate := 0
	for _, in := range s.inputs {
		if test(in) {
			passed = append(passed, coordinate)
		}
		coordinate += in.width()
	}
	return passed
}

func (in Input) validate() error {
	switch {
	case in.Choices < 0:
		return fmt.Errorf("%d choices: give a positive number, or 0 for an input with bounds", in.Choices)
	case in.Levels != 0:
		if in != (Input{Levels: in.Levels}) || in.Levels < 2 {
			return errors.New("levels must be at least 2, and exclude all else")
		}
	case in.Choices > 0:
		if in != (Input{Choices: in.Choices}) {
			return errors.New("choices exclude bounds, a log scale and integers")
		}
	case !(in.Min < in.Max) || math.IsInf(in.Max-in.Min, 0):
		return fmt.Errorf("bounds %v and %v must be finite and increasing", in.Min, in.Max)
	case in.Log && !(in.Min > 0 && math.Log(in.Min) < math.Log(in.Max)):
		return fmt.Errorf("a log scale needs positive bounds with distinct logarithms, not %v and %v", in.Min, in.Max)
	case in.Integer && (!whole(in.Min) || !whole(in.Max) || max(-in.Min, in.Max) > largestInteger):
		return fmt.Errorf("an integer needs whole bounds within ±2^51, not %v and %v", in.Min, in.Max)
	case in.Step != 0 && !(in.Step > 0 && in.Step <= in.Max-in.Min && in.Step > 1e-10*max(-in.Min, in.Max) && (!in.Integer || whole(in.Step))):
		return fmt.Errorf("a step of %v does not suit the bounds %v and %v", in.Step, in.Min, in.Max)
	}
	return nil
}

func (in Input) checkEncodable(value float64) error {
	switch {
	case in.Choices > 0 && !(whole(value) && value >= 0 && value < float64(in.Choices)):
		return fmt.Errorf("%v is not the index of one of %d choices", value, in.Choices)
	case in.Levels > 0 && !(whole(value) && value >= 0 && value < float64(in.Levels)):
		return fmt.Errorf("%v is not one of %d levels", value, in.Levels)
	case in.Log && value <= 0:
		return fmt.Errorf("%v has no logarithm", value)
	case !array.Finite(in.position(value)):
		return fmt.Errorf("%v is not finite, or too far beyond the bounds", value)
	}
	return nil
}

func (in Input) discrete() bool { return in.Integer || in.Step > 0 || in.unordered() }

// unordered reports whether the input has no bounds, along which it could be moved a little.
func (in Input) unordered() bool { return in.Choices > 0 || in.Levels > 0 }

// stride returns the distance between a discrete input's values.
func (in Input) stride() float64 { return cmp.Or(in.Step, 1) }

func (in Input) bounds() (lowest, highest float64) {
	switch {
	case in.unordered():
		return 0, float64(in.Choices + in.Levels - 1)
	case in.Step > 0:
		return in.Min, min(in.stepped(math.Floor((in.Max-in.Min)/in.Step+1e-9)), in.Max)
	}
	return in.Min, in.Max
}

// stepped returns the value so many steps above Min. It is 0.3, and not 0.30000000000000004.
func (in Input) stepped(steps float64) float64 {
	if steps == 0 || in.Integer {
		return in.Min + steps*in.Step
	}
	decimals := max(11-int(math.Floor(math.Log10(max(-in.Min, in.Max)))), 0)
	value, _ := strconv.ParseFloat(strconv.FormatFloat(in.Min+steps*in.Step, 'f', decimals, 64), 64)
	return value + 0 // without the sign of −0
}

// nearest returns the nearest value that the input can have.
func (in Input) nearest(value float64) float64 {
	lowest, highest := in.bounds()
	if in.Step > 0 {
		value = in.stepped(math.Floor((value-in.Min)/in.Step + 0.5))
	} else if in.discrete() {
		value = math.Floor(value + 0.5)
	}
	return min(max(value, lowest), highest)
}

// levels returns the number of values, which is infinite for a continuous input.
func (in Input) levels() float64 {
	if !in.discrete() {
		return math.Inf(1)
	}
	lowest, highest := in.bounds()
	return math.Round((highest-lowest)/in.stride()) + 1
}

// width returns the number of coordinates in the encoding.
func (in Input) width() int {
	if in.Choices > 2 {
		return in.Choices
	}
	return 1
}

// position maps the bounds to 0 and 1, and leaves a choice's index as it is.
func (in Input) position(value float64) float64 {
	switch {
	case in.Choices > 0:
		return value
	case in.Levels > 0:
		return value / float64(in.Levels-1)
	case in.Log:
		return (math.Log(value) - math.Log(in.Min)) / (math.Log(in.Max) - math.Log(in.Min))
	}
	return (value - in.Min) / (in.Max - in.Min)
}

// at is the inverse of position, for an input with bounds.
func (in Input) at(position float64) float64 {
	if in.Log {
		return in.Min * math.Pow(in.Max/in.Min, position)
	}
	return in.Min + position*(in.Max-in.Min)
}

func whole(value float64) bool { return value == math.Floor(value) }
