package extract

import (
	"strings"
	"testing"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

func scalar(text string, from rundir.Source) (float64, error) {
	from.File = "log"
	reading := Read(text, rundir.Job{}, rundir.Output{Name: "y", From: &from})
	if reading.Err != nil {
		return 0, reading.Err
	}
	return reading.Value.Numbers[0], nil
}

func TestPatternMustTakeTheWholeNumber(t *testing.T) {
	for _, test := range []struct {
		pattern, text string
		want          float64
		whole         string // of which it takes only a part
	}{
		{`stress\D+([\d.]+)`, "stress = -1.5", 0, "-1.5"},
		{`([\d.]+) MPa`, "-1.5 MPa", 0, "-1.5"},
		{`(\d+) MPa`, "peak 12.5 MPa", 0, "12.5"},
		{`([\d.]+) MPa`, "peak 1.5E+03 MPa", 0, "1.5E+03"},
		{`peak.*(\S+)`, "peak 125", 0, "125"},
		{`peak (\d+)`, "peak 12.5e3", 0, "12.5e3"},
		{`peak (\d+)`, "the peak 12.", 12, ""},
		{`step-(\d+)`, "step-3", 3, ""},
		{`no\.(\d+)`, "no.3", 3, ""},
		{`loss -(\S+)`, "loss -1.5", 1.5, ""},
		{`^S22(\S+)`, "S22-1.5", -1.5, ""},
		{`^.{10}(.{10})`, "-1.000E+00-2.000E+00-3.000E+00", -2, ""},
		{`^.{6}(.{6})`, "100.25200.50300.75", 200.5, ""},
		{`^(.{4})`, "10012002", 1001, ""},
		{`stress = ([-+.0-9eE]+)`, "stress = 12,75 MPa", 0, "12,75"},
		{`([\d.]+) MPa`, "stress = 12,75 MPa", 0, "12,75"},
		{`mass = ([-+.0-9eE]+)`, "mass = 1,234.5 kg", 0, "1,234.5"},
		{`mass, dry = ([\d.]+)`, "mass, dry = 1.234,5 kg", 0, "1.234,5"},
		{`mass ([\d.]+)`, "mass 1'234.5 kg", 0, "1'234.5"},
		{`([\d.]+) K`, "T = −1.5 K", 0, "−1.5"},
		{`y = (\d\.\d\d)`, "y = 1.2345e+02", 0, "1.2345e+02"},
		{`y = ([\d.]+)`, "y = 1.5×10^3", 0, "1.5×10^3"},
		{`y = ([\d.]+)`, "y = 1.#QNAN0", 0, "1.#QNAN"},
		{`y = ([\d.]+)`, "y = 12, z = 75", 12, ""},
		{`y = ([\d.]+)`, "y = 1.5,2.5", 1.5, ""},
		{`^(\d+),`, "12,75", 12, ""},
		{`,(\d+)$`, "12,75", 75, ""},
		{`y,(\d+)`, "y,12,75", 12, ""},
		{`y =(.{6})`, "y =  1.5 ", 1.5, ""},
	} {
		got, err := scalar(test.text, rundir.Source{Pattern: test.pattern})
		if test.whole == "" && (err != nil || got != test.want) || test.whole != "" && (err == nil || !strings.Contains(err.Error(), "only part of "+test.whole+";")) {
			t.Errorf("%+v gave %v, %v", test, got, err)
		}
	}
}

// Whatever the pattern makes of a number, and however the solver writes that it has none.
func TestPatternNeverFallsBackOnAnEarlierIteration(t *testing.T) {
	const good = "iter 1 res 0.5 Cd = 5.730e+01 ok\n"
	for _, pattern := range []string{
		`Cd = ([-+.0-9eE]+)`, `Cd\s+=\s+(\S+)`, `Cd =\s*(\d+\.\d+e[+-]\d\d) ok$`, `(?i)cd\D+([\d.e+]+)`, `Cd.*?([\d.e+]+) `,
		`^iter \d+ res [\d.]+ Cd = ([\d.e+]+)`, `iter.* ([\d.e+]+) ok`, `(?:Cl|Cd) = (-?\d+(?:\.\d*)?(?:e[+-]?\d+)?)`,
	} {
		for _, last := range []string{
			"iter 2 res 0.5 Cd = nan ok", "iter 2 res nan Cd = -nan(ind) ok", "iter 2 res 0.5 Cd =       NaN ok", "iter 2 res 0.5 Cd = +Infinity ok",
			"iter 2 res 0.5 Cd = ********* ok", "iter 2 res**** Cd =********** ok", "iter 2 res 0.5 Cd = -1.#IND00 ok", "iter 2 res 0.5 Cd = N/A ok",
		} {
			if got, err := scalar(good+last+"\nwall time 12 s\n", rundir.Source{Pattern: pattern}); err == nil {
				t.Errorf("%s took %v after %q", pattern, got, last)
			}
			if got, err := scalar(last+"\n"+good+good, rundir.Source{Pattern: pattern}); err != nil || got != 57.3 {
				t.Errorf("%s gave %v, %v, with %q only at first", pattern, got, err, last)
			}
			if got, err := scalar(good+last+"\n"+good, rundir.Source{Pattern: pattern, Reduce: "max"}); err == nil {
				t.Errorf("%s took %v for the largest, despite %q", pattern, got, last)
			}
		}
	}
	for _, last := range []string{"Cd = -0.5", "Cd =-10.5", "Cd =    2.5", "Cd = 1e+30"} {
		if got, err := scalar("Cd = 57.3\n"+last, rundir.Source{Pattern: `Cd = (\d+\.\d+)`}); err == nil || !strings.Contains(err.Error(), "log:2:") {
			t.Errorf("%q gave %v, %v", last, got, err)
		}
	}
}

func TestTextThatIsNoValueDoesNoHarm(t *testing.T) {
	for pattern, text := range map[string]string{
		`Cd = ([\d.]+)`:       "Cd = 1.5\nCd = force/area\nCd = information\nCl = nan\n",
		`^\s*([\d.]+)`:        "1.5\n*** Normal end ***\nNone of the checks failed\n" + strings.Repeat("*", 60),
		`^(\d+\.\d+)$`:        "1.5\n12\n",
		`inf norm\D+([\d.]+)`: "inf norm: 1.5",
		`Cd\D+([\d.]+)`:       "Cd ** 1.5",
		`^ +1 +\S+ +(\S+)`:    " 1 7 1.5\n 2 nan nan\n",
	} {
		if got, err := scalar(text, rundir.Source{Pattern: pattern}); err != nil || got != 1.5 {
			t.Errorf("%s gave %v, %v", pattern, got, err)
		}
	}
}
