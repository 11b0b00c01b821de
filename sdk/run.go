package sdk

import (
	"fmt"
	"math"
	"sync"

	"github.com/codriver-sim/codriver/internal/protocol"
)

// A Run is one call of the simulator. Asking it for an input that the campaign
// does not have, or for the wrong type, fails the run at once, by a panic that
// [Serve] recovers.
type Run struct {
	Number  int    // counts from 1
	Seed    int64  // from 1 to 2³¹−1, and the same for every attempt at this run
	Dir     string // the run folder, for any files that the simulator writes
	Options Options
	// Inputs holds a float64 or a string for each input. A test of a
	// simulator can build a Run with nothing else set.
	Inputs map[string]any

	mutex  sync.Mutex
	stream protocol.Simulator_EvaluateServer // nil outside Serve, and after the run
}

// misuse is the value of a panic that needs no stack trace.
type misuse string

func input[T any](r *Run, name, kind string) T {
	value, ok := r.Inputs[name]
	if !ok {
		panic(misuse(fmt.Sprintf("the plugin needs an input %q, which the campaign does not have", name)))
	}
	typed, ok := value.(T)
	if !ok {
		panic(misuse(fmt.Sprintf("the plugin needs %s for the input %q, and got %#v", kind, name, value)))
	}
	return typed
}

// Float returns the value of a numeric input.
func (r *Run) Float(name string) float64 { return input[float64](r, name, "a number") }

// Int returns the value of an integer input.
func (r *Run) Int(name string) int {
	value := r.Float(name)
	if value != math.Trunc(value) {
		panic(misuse(fmt.Sprintf(`the plugin needs a whole number for the input %q, and got %v; give it type = "integer"`, name, value)))
	}
	return int(value)
}

// Choice returns the value of a categorical input.
func (r *Run) Choice(name string) string { return input[string](r, name, "one of its choices") }

// Progress reports how far the run has come, from 0 to 1, for codriver status
// to show. Any goroutine may call it.
func (r *Run) Progress(fraction float64, message string) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.stream != nil {
		// If the worker is gone, the run's context says so.
		_ = r.stream.Send(protocol.NewProgress(fraction, message))
	}
}

func (r *Run) end() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.stream = nil
}
