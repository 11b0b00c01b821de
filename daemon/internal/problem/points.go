package problem

import (
	"fmt"
	"hash/fnv"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/array"
)

// A run's inputs have two forms. Values map every input's name to a float64 or
// a string. A point, as package designs has it, holds a number for each input
// that varies, with a choice as its index.

// Space returns the space of the inputs that vary.
func (p *Problem) Space() (*designs.Space, error) {
	if p.space != nil {
		return p.space()
	}
	var inputs []designs.Input
	measure := designs.Measure{Correlations: p.copula()}
	for _, in := range p.Varying() {
		var law designs.Distribution
		if in.Distribution != nil {
			law = in.Distribution.law
		}
		inputs, measure.Distributions = append(inputs, in.forSpace()), append(measure.Distributions, law)
	}
	if p.Restricted() {
		measure.Margin = p.marginAt
	}
	space, err := designs.NewSpace(inputs...)
	if err != nil {
		return nil, err
	}
	return space.With(measure)
}

func (in Input) forSpace() designs.Input {
	switch {
	case in.Fidelity:
		return designs.Input{Levels: len(in.Choices)}
	case in.Choices != nil:
		return designs.Input{Choices: len(in.Choices)}
	}
	return designs.Input{Min: in.Min, Max: in.Max, Log: in.Log, Integer: in.Integer, Step: in.Step}
}

// Sample returns points to average over, with a coordinate for each of some inputs that vary, as if they were independent.
func Sample(inputs []Input, count int, seed uint64) ([][]float64, error) {
	space, err := (&Problem{Inputs: inputs}).Space()
	if err != nil {
		return nil, err
	}
	return space.Sample(count, seed), nil
}

// Point returns the point of a run. It returns false if the campaign, as it is
// now, has no place for it, as when its choice was removed. A point may lie
// outside the bounds.
func (p *Problem) Point(values map[string]any) ([]float64, bool) {
	point := make([]float64, 0, len(p.Inputs))
	for _, in := range p.Inputs {
		value := values[in.Name]
		number, ok := value.(float64)
		switch {
		case in.Fixed != nil:
			if value == in.Fixed {
				continue
			}
			ok = false
		case in.Formula != "" && ok:
			continue
		case in.Choices != nil:
			number = float64(slices.Index(in.Choices, value))
			ok = number >= 0
		case in.Log:
			ok = number > 0
		}
		if !ok {
			return nil, false
		}
		point = append(point, number)
	}
	return point, len(values) == len(p.Inputs)
}

// Values is the inverse of Point.
func (p *Problem) Values(point []float64) map[string]any {
	values := p.Given(point)
	_ = p.Derive(values, nil) // which holds at a feasible point
	return values
}

// Given is Values without the inputs that have a formula.
func (p *Problem) Given(point []float64) map[string]any {
	values := make(map[string]any, len(p.Inputs))
	for _, in := range p.Inputs {
		if in.Fixed != nil {
			values[in.Name] = in.Fixed
		} else if in.Varies() {
			values[in.Name], point = in.Value(point[0]), point[1:]
		}
	}
	return values
}

// Within reports whether the values are a point inside the bounds, which meets the constraints and formulas.
func (p *Problem) Within(values map[string]any) bool {
	_, ok := p.Point(values)
	_, strays := p.Strays(values)
	return ok && !strays && p.Feasible(values) && !slices.ContainsFunc(p.Inputs, func(in Input) bool {
		number, _ := values[in.Name].(float64)
		return in.Min < in.Max && (number < in.Min || number > in.Max)
	})
}

// OnSteps reports whether each input that has a step is on one.
func (p *Problem) OnSteps(values map[string]any) bool {
	return !slices.ContainsFunc(p.Inputs, func(in Input) bool {
		number, _ := values[in.Name].(float64)
		return in.Step > 0 && math.Abs(math.Remainder(number-in.Min, in.Step)) > 1e-11*max(-in.Min, in.Max)
	})
}

// SeedFor derives the seed of one use of randomness at one run.
func (p *Problem) SeedFor(purpose string, run int) uint64 {
	hash := fnv.New64a()
	fmt.Fprintf(hash, "%s %d", purpose, run)
	return rand.NewPCG(uint64(p.Seed), hash.Sum64()).Uint64()
}

// Middle returns the values in the middle of the bounds or the distributions, with each first choice and
// the last level. If those may not be run, it returns the most central of some that may.
func (p *Problem) Middle() map[string]any {
	var point []float64
	for _, in := range p.Varying() {
		middle := in.Min/2 + in.Max/2
		switch {
		case in.Fidelity:
			middle = float64(len(in.Choices) - 1)
		case in.Distribution != nil:
			middle = in.Quantile(0.5)
		case in.Log:
			middle = math.Sqrt(in.Min) * math.Sqrt(in.Max)
		}
		if in.Integer {
			middle = math.Round(middle)
		}
		// People read this, so it is 50 and not 50.00000000000001.
		if short, _ := strconv.ParseFloat(fmt.Sprintf("%.12g", middle), 64); !in.Integer && in.Min < short && short < in.Max {
			middle = short
		}
		point = append(point, middle)
	}
	if values := p.Values(point); p.marginAt(point) <= 0 && p.OnSteps(values) {
		return values
	} else if central := p.Central(); central != nil {
		point = central[0]
	}
	return p.Values(point)
}

// Central returns some points that may be run, the nearest to their mean first.
func (p *Problem) Central() [][]float64 {
	space, err := p.Space()
	if err != nil {
		return nil
	}
	points := space.Sample(256, 1)
	encoded, _ := space.Encode(points) // they come from the space
	var mean []float64
	distances, order := make([]float64, len(points)), make([]int, len(points))
	for i, point := range encoded {
		for k := len(mean); k < len(point); k++ {
			mean = append(mean, stat.Mean(array.Column(encoded, k), nil))
		}
		distances[i] = floats.Distance(point, mean, 2)
	}
	floats.ArgsortStable(distances, order)
	var sorted [][]float64
	for _, i := range order {
		sorted = append(sorted, points[i])
	}
	return sorted
}

// At returns the value so far along an input's range, on its scale.
func (in Input) At(share float64) float64 {
	value := in.Min*(1-share) + in.Max*share
	if in.Log {
		value = math.Pow(in.Min, 1-share) * math.Pow(in.Max, share)
	}
	if in.Integer {
		value = math.Round(value)
	}
	return min(max(value, in.Min), in.Max)
}

// Distance tells how far apart two runs' inputs are. It is at most 1 if they differ only
// as a spreadsheet or a deck rounds them: by a thousandth of an input's range, or less.
func (p *Problem) Distance(a, b map[string]any) (distance float64) {
	for _, in := range p.Inputs {
		x, isNumber := a[in.Name].(float64)
		y, _ := b[in.Name].(float64)
		switch {
		case a[in.Name] == b[in.Name] || in.Formula != "":
		case !in.Continuous() || !isNumber || (in.Step > 0 && math.Abs(x-y) > in.Step/2):
			return math.Inf(1)
		case in.Log:
			distance = max(distance, 1000*math.Abs(math.Log(x/y)/math.Log(in.Max/in.Min)))
		default:
			distance = max(distance, 1000*math.Abs(x-y)/(in.Max-in.Min))
		}
		if distance > 1 {
			break
		}
	}
	return distance
}

// CheckValues returns a program's values for the inputs as those of a run, by the
// rules for a row of a table. A number may be an int, and an optional input left out.
func (p *Problem) CheckValues(given map[string]any) (map[string]any, error) {
	values := make(map[string]any, len(p.Inputs))
	for _, in := range p.Inputs {
		value, ok := given[in.Name]
		if whole, isInt := value.(int); isInt {
			value = float64(whole)
		}
		_, isNumber := value.(float64)
		switch {
		case !ok && in.Optional():
			values[in.Name] = in.Default()
		case !ok:
			return nil, fmt.Errorf("input %q has no value", in.Name)
		case in.IsText() && !isText(value):
			return nil, fmt.Errorf("input %q needs a string, and has a %T", in.Name, value)
		case !in.IsText() && !isNumber:
			return nil, fmt.Errorf("input %q needs a float64, and has a %T", in.Name, value)
		default:
			if err := in.Admit(value); err != nil {
				return nil, fmt.Errorf("input %q: %s %w", in.Name, settings.Show(value), err)
			}
			values[in.Name] = value
		}
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if values[name] == nil {
			return nil, fmt.Errorf("there is no input %q; the inputs are %q", name, p.InputNames())
		}
	}
	return values, p.Derive(values, nil)
}

// Levels returns up to count values of an input as a point holds them, evenly spaced on
// its scale over its likely range. It has every choice, however many they are.
func (in Input) Levels(count int) (levels []float64) {
	if in = in.Likely(); in.Choices != nil {
		count = len(in.Choices)
		in = Input{Max: float64(count - 1), Integer: true}
	}
	if in.Integer && in.Max-in.Min < float64(count) {
		count, in.Log = int(in.Max-in.Min)+1, false
	}
	for i := range count {
		levels = append(levels, in.At(float64(i)/float64(count-1)))
	}
	return slices.Compact(levels)
}

// Value returns what a point's coordinate stands for: a choice, or else itself.
func (in Input) Value(coordinate float64) any {
	if in.Choices != nil {
		return in.Choices[int(coordinate)]
	}
	return coordinate
}
