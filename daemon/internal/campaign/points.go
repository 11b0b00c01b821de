package campaign

import (
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/decimal"
)

// A run's inputs have two forms. Values map every input's name to a float64 or
// a string. A point, as package designs has it, holds a number for each input
// that varies, with a choice as its index.

// Space returns the space of the inputs that vary.
func (c *Campaign) Space() (*designs.Space, error) {
	var inputs []designs.Input
	for _, in := range c.Inputs {
		switch {
		case in.Choices != nil:
			inputs = append(inputs, designs.Input{Choices: len(in.Choices)})
		case in.Fixed == nil:
			inputs = append(inputs, designs.Input{Min: in.Min, Max: in.Max, Log: in.Log, Integer: in.Integer})
		}
	}
	return designs.NewSpace(inputs...)
}

// Point returns the point of a run. It returns false if the campaign, as it is
// now, has no place for it, as when its choice was removed. A point may lie
// outside the bounds.
func (c *Campaign) Point(values map[string]any) ([]float64, bool) {
	point := make([]float64, 0, len(c.Inputs))
	for _, in := range c.Inputs {
		value := values[in.Name]
		number, ok := value.(float64)
		switch {
		case in.Fixed != nil:
			if value == in.Fixed {
				continue
			}
			ok = false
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
	return point, len(values) == len(c.Inputs)
}

// Values is the inverse of Point.
func (c *Campaign) Values(point []float64) map[string]any {
	values := make(map[string]any, len(c.Inputs))
	for _, in := range c.Inputs {
		if in.Fixed != nil {
			values[in.Name] = in.Fixed
			continue
		}
		values[in.Name] = point[0]
		if in.Choices != nil {
			values[in.Name] = in.Choices[int(point[0])]
		}
		point = point[1:]
	}
	return values
}

// Within reports whether the values are a point inside the bounds.
func (c *Campaign) Within(values map[string]any) bool {
	_, ok := c.Point(values)
	return ok && !slices.ContainsFunc(c.Inputs, func(in Input) bool {
		number, _ := values[in.Name].(float64)
		return in.Min < in.Max && (number < in.Min || number > in.Max)
	})
}

// SeedFor derives the seed of one use of randomness at one run.
func (c *Campaign) SeedFor(purpose string, run int) uint64 {
	hash := fnv.New64a()
	fmt.Fprintf(hash, "%s %d", purpose, run)
	return rand.NewPCG(uint64(c.Seed), hash.Sum64()).Uint64()
}

// Middle returns the values in the middle of the bounds, with each first choice.
func (c *Campaign) Middle() map[string]any {
	var point []float64
	for _, in := range c.Inputs {
		middle := in.Min/2 + in.Max/2
		if in.Log {
			middle = math.Sqrt(in.Min) * math.Sqrt(in.Max)
		}
		if in.Integer {
			middle = math.Round(middle)
		}
		// People read this, so it is 50 and not 50.00000000000001.
		if short, _ := strconv.ParseFloat(fmt.Sprintf("%.12g", middle), 64); !in.Integer && in.Min < short && short < in.Max {
			middle = short
		}
		if in.Fixed == nil {
			point = append(point, middle)
		}
	}
	if round := c.Rounding(); round != nil && round(point) != nil {
		point = round(point)
	}
	return c.Values(point)
}

// TrialValues returns values just below the middle that are as long to write as any run's.
// A solver that cuts long numbers, or long lines, then does so in the trial.
func (c *Campaign) TrialValues() map[string]any {
	const tries = 40
	point, _ := c.Point(c.Middle())
	for k, in := range c.Varying() {
		for i := 0; in.continuous() && i < tries; i++ {
			value := in.at(0.495 - math.Sqrt(float64(i)+0.5)/3000)
			if len(decimal.Format(value)) > len(decimal.Format(point[k])) {
				point[k] = value
			}
		}
	}
	if round := c.Rounding(); round != nil && round(point) != nil {
		point = round(point)
	}
	return c.Values(point)
}

// at returns the value so far along an input's range, on its scale.
func (in Input) at(share float64) float64 {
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
func (c *Campaign) Distance(a, b map[string]any) (distance float64) {
	for _, in := range c.Inputs {
		x, isNumber := a[in.Name].(float64)
		y, _ := b[in.Name].(float64)
		switch {
		case a[in.Name] == b[in.Name]:
		case !in.continuous() || !isNumber:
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
