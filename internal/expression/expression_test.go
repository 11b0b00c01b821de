package expression

import (
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

var (
	scope = Scope{
		"x": {}, "n": {Kind: Whole}, "flow rate": {}, "in": {}, "max": {}, "höhe": {},
		"alloy": {Kind: Text, Choices: []string{"steel", "brass"}}, "f": {Grid: "t"}, "g": {Grid: "z"},
	}
	values = Values{
		"x": 0.5, "n": 7.0, "flow rate": 3.0, "in": 4.0, "max": 9.0, "höhe": 2.0, "alloy": "steel",
		"f": []float64{1, -4, 2}, "g": []float64{1, 2},
	}
)

func TestValues(t *testing.T) {
	for source, want := range map[string]any{
		"n / 2": 3.5, "-n^2": -49.0, "2^3^2": 512.0, "2**-1": 0.5, "n % 4": 3.0, "1 + 2 * x - .5": 1.5, "1e3 * x": 500.0,
		"9000000000000000000 * 10": 9e19, "höhe * `flow rate` * `in`": 24.0, "max(max, 1, 20)": 20.0,
		"log(exp(2)) + log10(1000)": 5.0, "sin(radians(30))": 0.5, "degrees(atan2(1, 1))": 45.0, "cos(pi)": -1.0, "hypot(3, 4)": 5.0,
		"round(2.5) + floor(-0.5) + ceil(0.1)": 3.0, "0 < x < 1": true, "x > 1 or not (n == 7)": false,
		"x < 0 and sqrt(-x) > 1": false, "x < 0 ? sqrt(-x) : 2": 2.0, "max(log(0), -5)": -5.0,
		`alloy == "steel" ? 210e3 : 1e5`: 210e3, `alloy != 'steel' ? "a" : "b//c"`: "b//c",
		"maxabs(f)": 4.0, "mean(f) * 3 + sum(g)": 2.0, "first(f) + last(f)": 3.0, "min(f)": -4.0,
		"f - max(f)": []float64{-1, -6, 0}, "max(f, 0)": []float64{1, 0, 2}, "f > 0 ? sqrt(f * f) : x": []float64{1, 0.5, 2},
	} {
		e, err := Compile(source, scope)
		if err != nil {
			t.Errorf("%s: %v", source, err)
		} else if got, err := e.Evaluate(values); err != nil || !cmp.Equal(got, want, cmpopts.EquateApprox(1e-15, 0)) {
			t.Errorf("%s gave %v, %v", source, got, err)
		}
	}
}

func TestWholeNumbersAreKnown(t *testing.T) {
	for source, want := range map[string]Kind{
		"2*n + 1": Whole, "round(x)": Whole, "n^2": Whole, "max(n, 3)": Whole, "x > 0 ? n : 1": Whole,
		"n / 1": Real, "n * 1.0": Real, "2^n": Real, "n + x": Real, "x > 0 ? 1 : x": Real,
	} {
		if e, err := Compile(source, scope); err != nil || e.Kind != want {
			t.Errorf("%s gave %+v, %v", source, e, err)
		}
	}
}

func TestUndefinedResultIsAnError(t *testing.T) {
	for _, source := range []string{
		"sqrt(-x)", "1 / (n - 7)", "max(1/0, sqrt(-x))", "sqrt(-x) > 0 ? 1 : 2", "sqrt(-x)^0", "log(f)", "max(sqrt(f))", "exp(1e3)",
		`sqrt(-x) > 0 ? "a" : "b"`,
	} {
		e, err := Compile(source, scope)
		if err != nil {
			t.Fatal(source, err)
		}
		if got, err := e.Evaluate(values); err == nil || !strings.Contains(err.Error(), "not a finite number") {
			t.Errorf("%s gave %v, %v", source, got, err)
		}
	}
}

func TestAllElseIsRefused(t *testing.T) {
	for source, want := range map[string]string{
		"": "is empty", "x +": "cannot be read at character", "hohe": "the nearest is höhe", "flow rate * 2": "as `flow rate`",
		"n // 2": "floor(a / b)", "x /* 2 */": "mean nothing", "alloy * 2": "gives text to *", `alloy == "Steel"`: "never equal",
		"f + g": "the same axes", "x ? 1 : 2": "needs true or false", "sqrt(1, 2)": "takes one", "max(x)": "at least two", "sum(x)": "one field",
		"1..1000000000": "no operator", "map(f, # * 2)": "none of the functions", `repeat("a", 9)`: "none of the functions",
		"now()": "none of the functions", "$env": "no name", "f[0]": "may hold only", "let y = 1; y": "may hold only",
		"[1, 2]": "may hold only", "alloy.x()": "may hold only", "x ?? 1": "no operator", "nil": "may hold only",
		strings.Repeat("x+", MaxLength/2) + "x": "the limit is 2000",
	} {
		if _, err := Compile(source, scope); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s gave %v", source, err)
		}
	}
}

// A chain of comparisons shares its middle term, so nested ones double the work at each level.
func TestNestedChainsAreRefused(t *testing.T) {
	source := "x"
	for range 60 {
		source = "(0 < " + source + " < 1 ? 1 : 0)"
	}
	if _, err := Compile(source, scope); err == nil || !strings.Contains(err.Error(), "operations") {
		t.Error(err)
	}
}

func FuzzExpression(f *testing.F) {
	for _, source := range []string{"-n^2 / `flow rate`", `alloy == "steel" ? max(f) : 1e3`, "0 < f < x or !true", "f | sum()", "if x > 0 { 1 } else { f }"} {
		f.Add(source)
	}
	f.Fuzz(func(t *testing.T, source string) {
		e, err := Compile(source, scope)
		if err != nil {
			return
		}
		got, err := e.Evaluate(values)
		switch got := got.(type) {
		case float64:
			if math.IsNaN(got-got) || !e.Kind.IsNumber() || (e.Kind == Whole && got != math.Trunc(got)) {
				t.Errorf("%v is not of the kind %d", got, e.Kind)
			}
		case []float64:
			if len(got) != map[string]int{"t": 3, "z": 2}[e.Grid] {
				t.Errorf("%v is not on %q", got, e.Grid)
			}
		case nil:
			if err == nil {
				t.Error("neither a value nor an error")
			}
		}
	})
}
