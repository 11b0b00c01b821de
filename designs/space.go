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
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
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
}

// Space is the set of points that may be run, with the measure over which designs
// and criteria spread and average. It is immutable.
type Space struct {
	inputs []Input
	width  int // of an encoded point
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

// Count returns the number of distinct points. It returns false if an input is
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
// bounds, and whole where it must be.
func (s *Space) Contains(point []float64) bool {
	if len(point) != len(s.inputs) {
		return false
	}
	for i, in := range s.inputs {
		lowest, highest := in.bounds()
		if value := point[i]; !(value >= lowest && value <= highest) || in.discrete() && !whole(value) {
			return false
		}
	}
	return true
}

// Encode returns the points in the coordinates that models see.
//
// An input with bounds maps them to 0 and 1, linearly or by its logarithm, and a
// value beyond them maps beyond that range. Up to two choices are one coordinate,
// 0 or 1. More choices are a coordinate each, which is √½ for the one chosen and 0
// for the rest, so that any two choices are a distance of 1 apart.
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
	}
	return nil
}

func (in Input) checkEncodable(value float64) error {
	switch {
	case in.Choices > 0 && !(whole(value) && value >= 0 && value < float64(in.Choices)):
		return fmt.Errorf("%v is not the index of one of %d choices", value, in.Choices)
	case in.Log && value <= 0:
		return fmt.Errorf("%v has no logarithm", value)
	case !array.Finite(in.position(value)):
		return fmt.Errorf("%v is not finite, or too far beyond the bounds", value)
	}
	return nil
}

func (in Input) discrete() bool { return in.Integer || in.Choices > 0 }

func (in Input) bounds() (lowest, highest float64) {
	if in.Choices > 0 {
		return 0, float64(in.Choices - 1)
	}
	return in.Min, in.Max
}

// levels returns the number of values, which is infinite for a continuous input.
func (in Input) levels() float64 {
	if !in.discrete() {
		return math.Inf(1)
	}
	lowest, highest := in.bounds()
	return highest - lowest + 1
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
	case in.Log:
		return (math.Log(value) - math.Log(in.Min)) / (math.Log(in.Max) - math.Log(in.Min))
	}
	return (value - in.Min) / (in.Max - in.Min)
}

func whole(value float64) bool { return value == math.Floor(value) }
