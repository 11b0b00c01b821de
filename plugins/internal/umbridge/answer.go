package umbridge

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/plugins/internal/laxjson"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// parseAnswer shares the numbers of all output vectors out among the outputs. The
// Python server sends a bare nan for a missing value, and the C++ server null.
func parseAnswer(body []byte, wanted []rundir.Output) (map[string]field.Value, error) {
	const source = "the server's answer"
	var output *vectors
	err := laxjson.Read(body, func(key string) laxjson.Sink {
		if key != "output" {
			return nil
		}
		output = &vectors{room: countValues(wanted)}
		return output
	})
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s %w", source, err)
	case output == nil:
		return nil, fmt.Errorf("%s has no output: %.200q", source, body)
	case output.problem != nil:
		return nil, fmt.Errorf("%s has %w", source, output.problem)
	}
	arrays := rundir.Split(output.numbers, wanted)
	// Numbers for which there was no room show as the last output's wrong shape.
	if surplus := output.count - output.room; surplus > 0 && len(wanted) > 0 {
		last := wanted[len(wanted)-1]
		arrays[last.Name] = rundir.Array{Shape: field.Shape{last.Shape.Size() + surplus}}
	}
	return rundir.Collect(source, arrays, wanted)
}

// wrongCount reports whether an answer has more or fewer numbers than the outputs.
func wrongCount(body []byte, wanted []rundir.Output) bool {
	var answer struct{ Output [][]float64 }
	return json.Unmarshal(body, &answer) == nil && answer.Output != nil && len(slices.Concat(answer.Output...)) != countValues(wanted)
}

// countValues returns how many values the outputs have in all.
func countValues(outputs []rundir.Output) (values int) {
	for _, output := range outputs {
		values += output.Shape.Size()
	}
	return values
}

// vectors joins the numbers of arrays, as far as it has room.
type vectors struct {
	numbers     []float64
	count, room int
	problem     error
}

func (v *vectors) Word(_ []int, word []byte) {
	number, err := decimal.Parse(string(word))
	if errors.Is(err, decimal.ErrNotFinite) {
		number = math.NaN() // to be reported with its output's name
	} else if err != nil {
		v.refuse("%.80q, which %w", word, err)
	}
	if v.count++; v.count <= v.room {
		v.numbers = append(v.numbers, number)
	}
}

func (v *vectors) Text(_ []int, text string) { v.refuse("the text %.80q for a number", text) }
func (v *vectors) Object([]int)              { v.refuse("an object for a number") }
func (*vectors) EndArray([]int, int)         {}

// refuse keeps the first problem.
func (v *vectors) refuse(format string, args ...any) {
	if v.problem == nil {
		v.problem = fmt.Errorf(format, args...)
	}
}
