package main_test

import (
	"encoding/csv"
	"math"
	"math/cmplx"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var exampleTools = map[string][]string{"cpp": {"make", "g++"}, "python": {"python3"}, "matlab": {"octave"}, "calculix": {"ccx"}, "ngspice": {"ngspice"}}

func newExample(t *testing.T, name string) *campaign {
	t.Helper()
	need(t, exampleTools[name]...)
	c := newCampaign(t, "")
	c.remove("campaign.toml")
	c.do("init", ".", "--example", name)
	return c
}

// quick keeps an example's campaign from spending its time on the default model.
func (c *campaign) quick() *campaign {
	c.edit("[stop]", "[model]\nkind = 'gp'\n[stop]")
	return c
}

func (c *campaign) table(args ...string) (rows []map[string]string) {
	c.t.Helper()
	records, err := csv.NewReader(strings.NewReader(c.do(args...))).ReadAll()
	if err != nil || len(records) < 2 {
		c.t.Fatal(records, err)
	}
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, name := range records[0] {
			row[name] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func number(text string) float64 {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return math.NaN()
	}
	return value
}

func TestEveryExampleIsValid(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, "")
	examples := 0
	for line := range strings.Lines(c.do("init", "--list")) {
		name := strings.Fields(line)[0]
		if examples++; exampleTools[name] != nil || name == "umbridge" {
			continue // these have tests of their own
		}
		c.do("init", name, "--example", name)
		if tried := c.start("check", name, "--try").expect(0); tried.stderr.String() != "" || !strings.Contains(tried.stdout.String(), "read") {
			t.Errorf("%s:\n%s%s", name, &tried.stdout, &tried.stderr)
		}
	}
	if examples < 10 {
		t.Errorf("only %d examples", examples)
	}
}

func TestOscillatorInEachLanguage(t *testing.T) {
	for name, budget := range map[string]int{"cpp": 20, "python": 20, "matlab": 30} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newExample(t, name).quick()
			if name == "matlab" {
				c.write("oscillator.m", strings.Replace(c.read("oscillator.m"), "\ndecay =",
					"\nfile = fopen('../../launches', 'a'); fprintf(file, '%d\\n', getpid()); fclose(file);\ndecay =", 1))
			}
			c.do("run")
			c.expectStatus("finished", counts{Done: budget})
			for _, row := range c.table("runs", "--long") {
				decay, at := number(row["damping"])/2, number(row["t"])
				frequency := math.Sqrt(number(row["stiffness"]) - decay*decay)
				want := 1 - math.Exp(-decay*at)*math.Cos(frequency*at-math.Atan2(decay, frequency))*math.Hypot(decay, frequency)/frequency
				if !(math.Abs(number(row["position"])-want) < 1e-12) {
					t.Fatalf("%v should have the position %v", row, want)
				}
			}
			if launches := c.pids("launches"); name == "matlab" && (len(launches) != budget || len(slices.Compact(launches)) != 1 || !gone(launches[0])) {
				t.Errorf("Octave should have started once, and be gone: %v", launches)
			}
		})
	}
}

func TestDakotaExample(t *testing.T) {
	t.Parallel()
	c := newExample(t, "dakota").quick()
	c.do("run")
	c.expectStatus("finished", counts{Done: 25})
	for _, row := range c.table("runs") {
		x1, x2 := number(row["x1"]), number(row["x2"])
		if want := 100*(x2-x1*x1)*(x2-x1*x1) + (1-x1)*(1-x1); !(math.Abs(number(row["rosenbrock"])/want-1) < 1e-12) {
			t.Errorf("%v should have %v", row, want)
		}
	}
}

func TestCalculiXSurrogateIsWithinOnePercent(t *testing.T) {
	t.Parallel()
	c, fresh := newExample(t, "calculix"), newExample(t, "calculix")
	c.start("run").expect(0)
	c.expectStatus("finished", counts{Done: 30})
	fresh.write("campaign.toml", "seed = 9\ndesign.criterion = 'space-filling'\nmodel.kind = 'gp'\n"+fresh.read("campaign.toml"))
	fresh.do("run")
	c.write("fresh.csv", fresh.do("runs"))
	predicted, worst := c.table("predict", "--at", "fresh.csv"), 0.0
	for i, truth := range fresh.table("runs") {
		for _, output := range []string{"deflection", "frequency"} {
			worst = max(worst, math.Abs(number(predicted[i][output])/number(truth[output])-1))
		}
		// Beam theory shows that the solver was given, and we read, the right numbers.
		theory := 200 * 500 * 500 * 500 * 4 / (number(truth["modulus"]) * number(truth["width"]) * math.Pow(number(truth["height"]), 3))
		if !(math.Abs(number(truth["deflection"])/theory-1) < 0.05) {
			t.Errorf("%v should have a deflection near %v", truth, theory)
		}
	}
	if t.Logf("the worst miss is %.3f%%", 100*worst); !(worst < 0.01) {
		t.Error("that is over 1%")
	}
}

func TestNgspiceExampleAgreesWithCircuitTheory(t *testing.T) {
	t.Parallel()
	c := newExample(t, "ngspice").quick()
	if tried := c.start("check", "--try").expect(0); tried.stderr.String() != "" {
		t.Error(&tried.stderr)
	}
	c.do("run")
	c.expectStatus("finished", counts{Done: 25})
	first, highest, peaking := map[string]float64{}, map[string]float64{}, map[string]float64{}
	for _, row := range c.table("runs", "--long") {
		s := complex(0, 2*math.Pi*number(row["frequency"]))
		coil := s*complex(number(row["inductance"])*1e-6, 0) + 0.3
		shunt := 1 / (1/(1/(s*complex(number(row["capacitance"])*1e-9, 0))+0.05) + complex(1/number(row["load"]), 0))
		want, run := 20*math.Log10(cmplx.Abs(shunt/(shunt+coil))), row["run"]
		if !(math.Abs(number(row["gain"])-want) < 1e-3) {
			t.Fatalf("%v should have the gain %v", row, want)
		}
		if row["frequency"] == "1000" {
			first[run], highest[run], peaking[run] = want, want, number(row["peaking"])
		}
		highest[run] = max(highest[run], want)
	}
	for run := range highest {
		if want := highest[run] - first[run]; !(math.Abs(peaking[run]-want) < 1e-3) {
			t.Errorf("run %s has the peaking %v, and should have %v", run, peaking[run], want)
		}
	}
}

func TestGoPluginInAModuleOfItsOwn(t *testing.T) {
	t.Parallel()
	const module = "github.com/codriver-sim/codriver"
	clone, err := filepath.Abs(root)
	if err != nil {
		t.Fatal(err)
	}
	// With our requirements, it needs no network.
	c := newCampaign(t, "")
	c.copy(root+"examples/plugin/campaign.toml", root+"examples/plugin/main.go", root+"go.mod", root+"go.sum")
	c.spawn(exec.Command("go", "mod", "edit", "-module", "projectile", "-require", module+"@v0.0.0", "-replace", module+"="+clone)).expect(0)
	c.spawn(exec.Command("go", "build", "-o", "projectile", ".")).expect(0)
	c.quick().do("run")
	c.expectStatus("finished", counts{Done: 20})
	c.write("at.csv", "speed,angle\n30,0.7\n")
	if got := c.table("predict", "--at", "at.csv")[0]; !(math.Abs(number(got["range"])/(900*math.Sin(1.4)/9.81)-1) < 0.02) {
		t.Errorf("got %v", got)
	}
}

func TestPythonPluginExample(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, "")
	c.copy(root+"examples/grpc/campaign.toml", root+"examples/grpc/plugin.py")
	c.generateStubs()
	c.edit(`"python3"`, strconv.Quote(python(t)))
	c.quick().do("run")
	c.expectStatus("finished", counts{Done: 15})
}
