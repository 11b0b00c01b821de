package placeholder

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestFill(t *testing.T) {
	variables := Variables{
		"x": {Value: 0.1}, "n": {Value: 3.0, Whole: true}, "a b": {Value: "{{x}}"}, "e": {Value: 210000.123456789},
		"p": {Value: 24.0, Continuous: true}, "tol": {Value: 1e-6, Continuous: true}, "held": {Value: 24.0},
	}
	for text, want := range map[string]string{
		`{{x}} {{ n }} {{a b}} {{{x}}} {{"y": 1}} {{x*2}}`: `0.1 3 {{x}} {0.1} {{"y": 1}} {{x*2}}`,
		// These are what C's printf gives.
		"{{e:%.12e}}|{{e:%g}}|{{e:%12.2f}}|{{x:%+.1E}}|{{n:%03d}}|{{a b:%-7s}}|": "2.100001234568e+05|210000|   210000.12|+1.0E-01|003|{{x}}  |",
		"{{p}} {{tol}} {{held}} {{p:%.0f}} {{p:%.2g}}":                           "24.0 1.0e-06 24 24 24",
		"{{p:%g}}|{{p:%6g}}|{{p:%-6g}}|{{p:%06g}}|{{tol:%G}}":                    "24.0|  24.0|24.0  |0024.0|1.0E-06",
		"{{= p*1000}} {{=p/7:%.3f}} {{= 2*n}} {{= n/3}} {{= n % 2 :%2d}}":        "24000.0 3.429 6 1.0  1",
		"{{= n > 2 ? 'fine' : `a b`}} {{= p < 0 ? 1 : 2:%d}}":                    "fine 2",
	} {
		if got, err := variables.Fill(text); got != want || err != nil {
			t.Errorf("got %s, %v", got, err)
		}
	}
	if got, err := variables.Fill("{{= sqrt(-x)}} {{= x}}"); err == nil || !strings.Contains(err.Error(), "{{= sqrt(-x)}} comes to NaN at x = 0.1") {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestFind(t *testing.T) {
	got := Variables{"x": {}}.Find("{{x}} {{presure}}\n\n{{x:%.3f}}{{x:.3f}} {{print $1}} 1{{= x/2:%d}}")
	want := []Placeholder{
		{Name, "x", "", 1, false}, {Misspelt, "presure", "", 1, false}, {Name, "x", "%.3f", 3, true}, {Name, "x", ".3f", 3, true},
		{Other, "print $1", "", 3, false}, {Expression, "x/2", "%d", 3, true},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestCheck(t *testing.T) {
	for _, test := range []struct {
		format          Format
		text, whole, ok bool
	}{
		{"%.12e", false, false, true}, {"%5d", false, true, true}, {"%-8s", true, false, true}, {"", true, false, true},
		{".3f", false, false, false}, {"%d", false, false, false}, {"%.2s", true, false, false}, {"%s", false, true, false},
		{"%e", true, false, false}, {"%x", false, true, false},
	} {
		if err := test.format.Check(test.text, test.whole); (err == nil) != test.ok {
			t.Errorf("%+v gave %v", test, err)
		}
	}
}

func FuzzFill(f *testing.F) {
	f.Add("a {{x}} {{ y }}\n{{{x:%12.4e}}} {{x:%d}} {{x:oops}}", 0.1)
	f.Fuzz(func(t *testing.T, text string, x float64) {
		if math.IsNaN(x - x) {
			t.Skip()
		}
		known, lines := 0, 1+strings.Count(text, "\n")
		variables := Variables{"x": {Value: x, Continuous: true}}
		for _, p := range variables.Find(text) {
			if p.Kind == Expression {
				t.Skip() // package expression fuzzes those
			} else if p.Line < 1 || p.Line > lines || (p.Kind == Name) != (p.Text == "x") {
				t.Errorf("found %+v", p)
			}
			if p.Kind == Name {
				known++
			}
		}
		const longest = 1000 // a width has three digits
		filled, err := variables.Fill(text)
		if err != nil || (known == 0) != (filled == text) || len(filled) > len(text)+known*longest || 1+strings.Count(filled, "\n") != lines {
			t.Errorf("with %d placeholders it became %q", known, filled)
		}
	})
}

// What is stored for an input is what the simulator reads.
func FuzzFormat(f *testing.F) {
	f.Add("%+020.12le", -210000.123456789)
	f.Add("%5d", 3.0)
	f.Add("", 5e-324)
	f.Fuzz(func(t *testing.T, text string, x float64) {
		format := Format(text)
		if math.IsNaN(x-x) || math.Abs(x) > 1e300 || format.Check(false, x == math.Trunc(x) && math.Abs(x) <= 1<<53) != nil {
			t.Skip()
		}
		stored := format.Round(x)
		if read, err := strconv.ParseFloat(strings.TrimSpace(Pointed(format, stored)), 64); err != nil || read != stored || (text == "" && stored != x) {
			t.Errorf("%v is stored as %v, and written as %q", x, stored, Pointed(format, stored))
		}
	})
}
