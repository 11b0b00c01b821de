// Package option reads the options of the built-in solvers.
package option

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/sdk"
)

// An Option is a number that a campaign may set, within bounds.
type Option struct {
	name     string
	min, max float64
	whole    bool
	set      func(float64)
}

// Float returns an option that is stored in value, which holds its default.
func Float(name string, value *float64, low, high float64) Option {
	return Option{name: name, min: low, max: high, set: func(given float64) { *value = given }}
}

// Int is like [Float], for a whole number.
func Int(name string, value *int, low, high int) Option {
	return Option{name: name, min: float64(low), max: float64(high), whole: true, set: func(given float64) { *value = int(given) }}
}

// Read stores the options that are given. It refuses the first, by name, that
// the simulator does not know or whose value is out of bounds.
func Read(simulator string, given sdk.Options, known ...Option) error {
	for _, name := range slices.Sorted(maps.Keys(given)) {
		i := slices.IndexFunc(known, func(o Option) bool { return o.name == name })
		if i < 0 {
			return unknown(simulator, name, known)
		}
		value, isNumber := given[name].(float64)
		if !isNumber || !known[i].allows(value) {
			return fmt.Errorf("%s needs %s for the option %s, and got %#v", simulator, known[i].expected(), name, given[name])
		}
		known[i].set(value)
	}
	return nil
}

func (o Option) allows(value float64) bool {
	return value >= o.min && value <= o.max && (!o.whole || value == math.Trunc(value))
}

func (o Option) expected() string {
	kind := "a number"
	if o.whole {
		kind = "a whole number"
	}
	return fmt.Sprintf("%s from %v to %v", kind, o.min, o.max)
}

func unknown(simulator, name string, known []Option) error {
	if len(known) == 0 {
		return fmt.Errorf("%s takes no options; remove them", simulator)
	}
	var choices []string
	for _, o := range known {
		choices = append(choices, fmt.Sprintf("%s (%s)", o.name, o.expected()))
	}
	return fmt.Errorf("%s has no option %q; it takes %s", simulator, name, strings.Join(choices, ", "))
}
