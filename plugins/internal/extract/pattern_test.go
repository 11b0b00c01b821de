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
		{`y = ([\d.]+)`, "y = 12.5n", 0, "12.5n"},
		{`y = ([\d.]+)n`, "y = 12.5n", 12.5, ""},
		{`y = ([\d.]+)`, "y = 12.5m", 12.5, ""},
		{`y = ([\d.]+)`, "y = 12.5kg", 12.5, ""},
		{`Re =\s*(\S+)`, "Re =  1.000 e 6  Ncrit = 9", 0, "1.000 e 6"},
		{`Elapsed ([\d.]+)`, "Elapsed 1:23.5", 0, "1:23.5"},
		{`Energy\D*([\d.]+)`, "Energy-1.5", 0, "-1.5"},
		{`E\D*([\d.]+)`, "E = - 1.5", 0, "- 1.5"},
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

func TestLineLikeAMatchedOneIsNotPassedOver(t *testing.T) {
	for _, test := range []struct{ pattern, good, last string }{
		{`forces\s+\S+\s+(\S+)`, "forces   7.0   1.5", "forces************"},
		{`CL = \S+ CD = (\S+)`, "CL = 0.5 CD = 1.5", "CL =******** CD = 0.02"},
		{`Time = \d+\.\d+ Cd = (\S+)`, "Time = 0.5 Cd = 1.5", "Time = 1 Cd = 2.5"},
		{`Cd = [\d.]+ Cl = (\S+)`, "Cd = 0.5 Cl = 1.5", "Cd = -0.5 Cl = 2.5"},
		{`^\s*\d+\s+\S+\s+([\d.]+)$`, " 1  0.5  1.5", " 2  0.4 -2.5"},
		{`T = ([\d.]+)K`, "T = 1.5K", "T = nanK"},
		{`F = (\S+) N`, "F = 1.5 N", "F = ******N"},
		{`"cd": ([\d.]+)`, `"cd": 1.5,`, `"cd": "NaN",`},
		{`cd: (\d+\.\d+)`, "cd: 1.5", "cd: .inf"},
		{`E = ([\d.]+)`, "E = 1.5", "E = ∞"},
		{`E = ([\d.]+)`, "E = 1.5", "E = (nan nan)"},
		{`E = ([\d.]+)`, "E = 1.5", "E = \x1b[31mnan\x1b[0m"},
		{`E = +(\S+)`, "E = 1.5", "E ="},
	} {
		from := rundir.Source{Pattern: test.pattern}
		if got, err := scalar(test.good+"\n"+test.last+"\n", from); err == nil || !strings.HasPrefix(err.Error(), "log:2:") {
			t.Errorf("%q gave %v, %v", test, got, err)
		}
		if got, err := scalar(test.last+"\n"+test.good+"\n", from); err != nil || got != 1.5 {
			t.Errorf("%q, the other way round, gave %v, %v", test, got, err)
		}
	}
}

func TestTextThatIsNoValueDoesNoHarm(t *testing.T) {
	for pattern, text := range map[string]string{
		`Cd = ([\d.]+)`:           "Cd = 1.5\nCd = force/area\nCd = information\nCl = nan\n",
		`^\s*([\d.]+)`:            "1.5\n*** Normal end ***\nNone of the checks failed\n" + strings.Repeat("*", 60),
		`^(\d+\.\d+)$`:            "1.5\n12\n",
		`inf norm\D+([\d.]+)`:     "inf norm: 1.5",
		`^step 10 E (\S+)`:        "step 10 E 1.5\nstep 20 E 2.5\n",
		`^probe [12] (\S+)`:       "probe 2 1.5\nprobe 3 2.5\n",
		`^E (\S+)`:                "E 1.5\nE2 2.5\n  E 3.5\n",
		`wing\nE = (\S+)`:         "wing\nE = 1.5\ntail\nE = 2.5\n",
		`energy  without = (\S+)`: "energy  without = 1.5\nenergy without = 2.5\n",
		`^\d+ +([\d.]+)$`:         "1 1.5\n\n0.5 2.5\n",
		`Cd\D+([\d.]+)`:           "Cd ** 1.5",
		`^ +1 +\S+ +(\S+)`:        " 1 7 1.5\n 2 nan nan\n",
	} {
		if got, err := scalar(text, rundir.Source{Pattern: pattern}); err != nil || got != 1.5 {
			t.Errorf("%s gave %v, %v", pattern, got, err)
		}
	}
}
