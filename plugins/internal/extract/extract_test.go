package extract

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

const listing = `RESULTS of step 1
elem s11
1 100
2 200
RESULTS of step 2
elem s11
1 3
2 -8
3 2
Total -3
END
`

func TestAfterAndReduce(t *testing.T) {
	for reduce, want := range map[string]float64{"": 2, "first": 3, "min": -8, "max": 3, "maxabs": 8, "mean": -1, "sum": -3} {
		for _, from := range []rundir.Source{
			{Column: "s11", After: "^RESULTS", Before: "^Total"}, {Position: 2, After: `^\s*RESULTS`, Before: "^Total"},
			{Column: "s11", After: "^elem", Before: "Total"}, {Pattern: `^\d (\S+)`, After: "^RESULTS"},
		} {
			from.Reduce = reduce
			if got, err := scalar(listing, from); err != nil || got != want {
				t.Errorf("%+v gave %v, %v", from, got, err)
			}
		}
	}
	for want, from := range map[string]rundir.Source{
		"no line matches from.after":        {Column: "s11", After: "^SUMMARY"},
		"no line matches from.before":       {Column: "s11", Before: "^SUMMARY"},
		"log:7: the table on line 3":        {Column: "s11", Reduce: "max"},
		`log:10: "Total -3" could be`:       {Column: "s11", After: "^RESULTS"},
		`nothing matches the pattern of "y`: {Pattern: `^\d (\S+)`, After: "^END"},
	} {
		if got, err := scalar(listing, from); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gave %v, %v", from, got, err)
		}
	}
}

func TestReadingSaysWhereItCameFrom(t *testing.T) {
	for want, from := range map[string]rundir.Source{
		`8 "2 -8" column 2 "s11", the maxabs of 3 rows`: {Column: "s11", After: "^RESULTS", Reduce: "maxabs"},
		`9 "3 2" the last of 5 matches`:                 {Pattern: `^\d (\S+)`},
		`10 "Total -3" the only match`:                  {Pattern: `Total (\S+)`},
	} {
		r := Read(listing, rundir.Job{}, rundir.Output{Name: "y", From: &from})
		if got := fmt.Sprintf("%d %q %s", r.Line, r.Text, r.Account); got != want {
			t.Errorf("got %s, %v", got, r.Err)
		}
	}
}

func TestReductionOverACutLogIsRefused(t *testing.T) {
	text := "START\ny 1\n" + rundir.GapMark + "y 2\n"
	for from, want := range map[rundir.Source]float64{{}: 2, {Reduce: "first"}: 1, {Reduce: "max"}: 0, {After: "START"}: 0} {
		from.Pattern = `y (\S+)`
		if got, err := scalar(text, from); got != want || (want == 0 && !strings.Contains(err.Error(), "log_limit")) {
			t.Errorf("%+v gave %v, %v", from, got, err)
		}
	}
}

type grid map[string][]float64

// readField reads a field on axes, which are named in order and parted by blanks.
func readField(text, axes string, values grid, from rundir.Source, columns []table.Column) ([]float64, error) {
	from.File = "f"
	output := rundir.Output{Name: "u", Axes: strings.Fields(axes), From: &from, AxisColumns: columns}
	job := rundir.Job{Units: map[string]string{"time": "s"}}
	for _, name := range output.Axes {
		output.Shape = append(output.Shape, len(values[name]))
		job.Axes = append(job.Axes, rundir.Axis{Name: name, Values: field.Encode(values[name]), Log: name == "f", Time: name == "t" || name == "time"})
	}
	reading := Read(text, job, output)
	return reading.Value.Numbers, reading.Err
}

var axes = grid{"x": {0, 1, 2}, "y": {0, 10}, "time": {0, 20, 40}, "t": {0, 1. / 3, 2. / 3}, "f": {10, 100, 1000}, "hz": {10, 505, 1000}}

func TestRowsArePlacedByTheirAxes(t *testing.T) {
	byName, second, resampled := rundir.Source{Column: "u"}, rundir.Source{Position: 2}, rundir.Source{Column: "u", Resample: true}
	const plane = "0,0,0\n1,0,1\n2,0,2\n0,10,10\n1,10,11\n2,10,12\n"
	for _, test := range []struct {
		text, axes string
		from       rundir.Source
		columns    []table.Column
		want       any // the field, or a part of the error
	}{
		{"x,y,u\n" + plane, "x y", byName, nil, []float64{0, 10, 1, 11, 2, 12}},
		{"X (m),Y (m),u\n" + plane, "x y", rundir.Source{Position: 3}, nil, []float64{0, 10, 1, 11, 2, 12}},
		{"a,y,u\n" + plane, "x y", byName, nil, []float64{0, 10, 1, 11, 2, 12}},
		{plane, "x y", rundir.Source{Position: 3}, []table.Column{{Position: 1}, {Position: 2}}, []float64{0, 10, 1, 11, 2, 12}},
		{plane, "y x", rundir.Source{Position: 3}, nil, []float64{0, 1, 2, 10, 11, 12}},
		{plane, "x y", rundir.Source{Position: 3}, nil, "column 1 spans the axis x"},
		{plane, "x y", rundir.Source{Position: 3}, []table.Column{}, []float64{0, 1, 2, 10, 11, 12}},
		{"time,u\n40,3\n20,2\n20,2\n0,1\n", "time", byName, nil, []float64{1, 2, 3}},
		{"t u\n0.00 1\n0.33 2\n0.67 3\n", "t", byName, nil, []float64{1, 2, 3}},
		{"step T u\n1 300 1\n2 310 2\n3 320 3\n", "t", byName, nil, []float64{1, 2, 3}},
		{"time,u\n0,1\n0.1,2\n0.7,3\n", "time", byName, nil, "f:3: time = 0.1 is not on the axis time (3 values from 0 to 40)"},
		{"time,u\n0,1\n20,2\n", "time", byName, nil, "there is no row for time = 40"},
		{"time,u\n0,1\n20,2\n20,7\n40,3\n", "time", byName, nil, "f:4: this is a second row for time = 20"},
		{"time (ms),u\n0,1\n20,2\n40,3\n", "time", byName, nil, "is in ms"},
		{"10 1\n100 2\n1000 3\n", "f", second, nil, []float64{1, 2, 3}},
		{"10 1\n100 2\n1000 3\n", "hz", second, nil, "f:2: column 1 spans the axis hz"},
		{"1000 3\n100 2\n10 1\n", "f", second, nil, "has 1000 where the axis has 10"},
		{"Index freq u\n0 10 1\n1 100 2\n2 1000 3\n", "hz", byName, nil, `column 2 "freq" spans`},

		{"time,u\n0,0\n10,5\n30,25\n30,45\n50,65\n", "time", resampled, nil, []float64{0, 15, 55}},
		{"Time,u\n1,9\n0,0\n", "t", resampled, nil, []float64{0, 3, 6}},
		{"1 0\n1e4 8\n", "f", rundir.Source{Position: 2, Resample: true}, nil, []float64{2, 4, 6}},
		{"t,u\n0,0\n0.666,2\n", "t", resampled, nil, "goes beyond them"},
		{"t,u\n0,0\n0.66666,2\n", "t", resampled, nil, []float64{0, 2 / 3. / 0.66666, 2}},
		{"time,u\n0,0\n30,1\n", "time", resampled, nil, "f:3: the rows go from time = 0 to 30"},
		{"time,u\n5,0\n50,1\n", "time", resampled, nil, "nothing is extrapolated"},
		{"time,u\n0,0\n30,1\n25,1\n50,2\n", "time", resampled, nil, "f:4: time turns back"},
		{"step,u\n0,0\n50,1\n", "time", resampled, nil, "axis_columns"},
		{"0 0.0 0\n50 0.5 1\n", "time", rundir.Source{Position: 3, Resample: true}, nil, "axis_columns"},
		{"x,y,u\n0,0,0\n2,0,1\n0,10,1\n", "x y", resampled, nil, "not a grid"},
	} {
		got, err := readField(test.text, test.axes, axes, test.from, test.columns)
		if want, refused := test.want.(string); refused && (err == nil || !strings.Contains(err.Error(), want)) ||
			!refused && !cmp.Equal(got, test.want, cmpopts.EquateApprox(1e-14, 0)) {
			t.Errorf("%q on %s gave %v, %v", test.text, test.axes, got, err)
		}
	}
}

// Interpolation along each axis in turn is exact for a function that is linear in each.
func TestShuffledRowsArePlacedAndResampledExactly(t *testing.T) {
	exact := func(x, y, f float64) float64 { return 1 + 2*x - y + x*y*math.Log(f) }
	var want []float64
	for n := range 18 {
		want = append(want, exact(axes["x"][n/6], axes["y"][n/3%2], axes["f"][n%3]))
	}
	for seed := range uint64(50) {
		random, own, resample := rand.New(rand.NewPCG(seed, 0)), axes, seed%2 == 0
		if resample {
			own = grid{"x": {-1, 2 * random.Float64(), 2}, "y": {0, 10 * random.Float64(), 5, 11}, "f": {3, 10 + 900*random.Float64(), 1e4}}
		}
		var rows []string
		for _, x := range own["x"] {
			for _, y := range own["y"] {
				for _, f := range own["f"] {
					rows = append(rows, fmt.Sprintln(f, exact(x, y, f), y, x))
				}
			}
		}
		random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		got, err := readField("f u y x\n"+strings.Join(rows, ""), "x y f", axes, rundir.Source{Column: "u", Resample: resample}, nil)
		if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-11)); err != nil || diff != "" {
			t.Fatal(seed, err, diff)
		}
	}
}

func FuzzFrom(f *testing.F) {
	f.Add("a = -1.5E+03\na = 2\n", `a = (\S+)`, "", "", uint8(0), uint8(0))
	f.Add("a 1", `a( \d)?|b`, "", "", uint8(0), uint8(1))
	f.Add("a 1", `a`, "", "a", uint8(0), uint8(2))
	f.Add("# title\nt;a\n0;1,5\n", "", "a", "", uint8(0), uint8(3))
	f.Add("x a\n0 1\n1 2\n2 2\n", "", "", "^x", uint8(1), uint8(3))
	f.Add("0 1\n3 2\n", "", "", "", uint8(1), uint8(4))
	f.Fuzz(func(t *testing.T, text, pattern, column, after string, position, mode uint8) {
		from := rundir.Source{Pattern: pattern, Column: column, Position: int(position) + 1, After: after, Resample: mode%5 == 4}
		got, size, err := make([]float64, 1), 1, error(nil)
		if mode%5 >= 3 {
			size = 3
			got, err = readField(text, "x", axes, from, nil)
		} else {
			from.Reduce = []string{"", "first", "sum"}[mode%5]
			got[0], err = scalar(text, from)
		}
		if err == nil && (len(got) != size || field.FirstNotFinite(got) >= 0) {
			t.Errorf("%v became data", got)
		}
	})
}
