package designs

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func agree(t *testing.T, got, want any, tolerance float64) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(tolerance, 0)); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// discreteInputs have at most five values.
var discreteInputs = rapid.Custom(func(t *rapid.T) Input {
	if rapid.Bool().Draw(t, "categorical") {
		return Input{Choices: rapid.IntRange(1, 5).Draw(t, "choices")}
	}
	lowest := float64(rapid.IntRange(-3, 3).Draw(t, "min"))
	highest := lowest + float64(rapid.IntRange(1, 4).Draw(t, "range"))
	return Input{Min: lowest, Max: highest, Integer: true, Log: lowest > 0 && rapid.Bool().Draw(t, "log")}
})

var continuousInputs = rapid.Custom(func(t *rapid.T) Input {
	magnitude := math.Pow(10, rapid.Float64Range(-12, 12).Draw(t, "magnitude"))
	lowest := magnitude * rapid.Float64Range(-1, 1).Draw(t, "min")
	highest := lowest + magnitude*rapid.Float64Range(0.01, 1000).Draw(t, "range")
	return Input{Min: lowest, Max: highest, Log: lowest > 0 && rapid.Bool().Draw(t, "log")}
})

func drawSpace(t *rapid.T, inputs ...*rapid.Generator[Input]) *Space {
	return must(NewSpace(rapid.SliceOfN(rapid.OneOf(inputs...), 1, 3).Draw(t, "inputs")...))
}

func TestInvalidInputs(t *testing.T) {
	for _, in := range []Input{
		{}, {Min: 2, Max: 1}, {Max: math.NaN()}, {Max: math.Inf(1)}, {Min: -1e308, Max: 1e308},
		{Max: 1, Log: true}, {Max: 1.5, Integer: true}, {Max: 1e18, Integer: true}, {Choices: -1}, {Choices: 2, Max: 1},
	} {
		if _, err := NewSpace(in); err == nil {
			t.Errorf("%+v gave no error", in)
		}
	}
	if _, err := NewSpace(); err == nil {
		t.Error("no inputs gave no error")
	}
}

func TestEncode(t *testing.T) {
	space := must(NewSpace(Input{Min: 2, Max: 6}, Input{Min: 1, Max: 100, Log: true}, Input{Min: -1, Max: 3, Integer: true}, Input{Choices: 2}))
	got := must(space.Encode([][]float64{{3, 10, 2, 1}, {0, 1000, 5, 0}}))
	agree(t, got, [][]float64{{0.25, 0.5, 0.75, 1}, {-0.5, 1.5, 1.5, 0}}, 1e-14)

	for _, point := range [][]float64{{3, 10, 2}, {math.NaN(), 10, 2, 1}, {3, 0, 2, 1}, {3, 10, 2, 2}, {3, 10, 2, 0.5}} {
		if _, err := space.Encode([][]float64{point}); err == nil {
			t.Errorf("%v gave no error", point)
		}
	}
}

func TestChoicesHaveNoOrder(t *testing.T) {
	for choices := 2; choices <= 5; choices++ {
		space := must(NewSpace(Input{Choices: choices}))
		encoded := must(space.Encode(space.all()))
		for a := range choices {
			for b := range a {
				agree(t, floats.Distance(encoded[a], encoded[b], 2), 1.0, 1e-15)
			}
		}
	}
}

func TestCount(t *testing.T) {
	huge := Input{Max: 1e12, Integer: true}
	for _, c := range []struct {
		inputs []Input
		want   int
	}{
		{[]Input{{Choices: 3}, {Min: -2, Max: 2, Integer: true}}, 15},
		{[]Input{{Choices: 3}, {Max: 1}}, 0},
		{[]Input{huge, huge}, 0},
	} {
		if got, ok := must(NewSpace(c.inputs...)).Count(); got != c.want || ok != (c.want > 0) {
			t.Errorf("%+v: got %d, %v", c.inputs, got, ok)
		}
	}
}

func TestContains(t *testing.T) {
	space := must(NewSpace(Input{Min: 1, Max: 2}, Input{Max: 3, Integer: true}, Input{Choices: 2}))
	if !space.Contains([]float64{2, 0, 1}) {
		t.Error("a corner is not contained")
	}
	for _, point := range [][]float64{{2, 0}, {2.1, 0, 1}, {math.NaN(), 0, 1}, {2, 0.5, 1}, {2, 0, 2}} {
		if space.Contains(point) {
			t.Errorf("%v is contained", point)
		}
	}
}

func TestQuantileStaysInside(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		space := must(NewSpace(rapid.OneOf(discreteInputs, continuousInputs).Draw(t, "input")))
		for _, uniform := range []float64{0, 1e-300, rapid.Float64Range(-1, 2).Draw(t, "uniform"), 1 - 0x1p-53, 1} {
			value := space.inputs[0].quantile(uniform)
			if !space.Contains([]float64{value}) || value == 0 && math.Signbit(value) && space.inputs[0].discrete() {
				t.Fatalf("quantile(%v) = %v", uniform, value)
			}
		}
	})
}
