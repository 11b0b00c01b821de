package analysis

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/daemon/internal/plannertest"
)

const gp = "model.kind = 'gp'\n"

func box(inputs int, low, high float64) string {
	parts := make([]string, inputs)
	for i := range parts {
		parts[i] = fmt.Sprintf("{ name = 'x%d', min = %v, max = %v }", i+1, low, high)
	}
	return "input = [" + strings.Join(parts, ", ") + "]\n"
}

func analyse(t *testing.T, file string, runs int, simulate plannertest.Simulator) *Result {
	t.Helper()
	result, err := Analyze(t.Context(), plannertest.Fit(t, file, runs, simulate))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(result); err != nil { // as it would for a value that is not finite
		t.Fatal(err)
	}
	return result
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, not %v ± %v", what, got, want, tolerance)
	}
}

func ishigami(x []float64) []float64 {
	return []float64{math.Sin(x[0])*(1+0.1*math.Pow(x[2], 4)) + 7*math.Pow(math.Sin(x[1]), 2)}
}

var gCoefficients = []float64{0, 1, 4.5, 99}

func sobolG(x []float64) []float64 {
	product := 1.0
	for i, a := range gCoefficients {
		product *= (math.Abs(4*x[i]-2) + a) / (1 + a)
	}
	return []float64{product}
}

func sobolGIndices() (first, total []float64) {
	all := 1.0
	for _, a := range gCoefficients {
		first = append(first, 1/(3*(1+a)*(1+a)))
		all *= 1 + first[len(first)-1]
	}
	for i, own := range first {
		first[i], total = own/(all-1), append(total, own*all/(1+own)/(all-1))
	}
	return first, total
}

var ishigamiFirst, ishigamiTotal = []float64{0.313905, 0.442411, 0}, []float64{0.557589, 0.442411, 0.243684}

func TestIndicesAreExact(t *testing.T) {
	gFirst, gTotal := sobolGIndices()
	linear := []float64{9.0 / 14, 4.0 / 14, 1.0 / 14, 0}
	for name, c := range map[string]struct {
		inputs       string
		runs         int
		simulate     plannertest.Simulator
		first, total []float64
		tolerance    float64
	}{
		"ishigami": {box(3, -math.Pi, math.Pi), 400, ishigami, ishigamiFirst, ishigamiTotal, 0.02},
		"g":        {box(4, 0, 1), 256, sobolG, gFirst, gTotal, 0.03},
		"linear":   {box(4, 0, 1), 32, func(x []float64) []float64 { return []float64{1e9 + 3*x[0] - 2*x[1] + x[2]} }, linear, linear, 0.002},
	} {
		t.Run(name, func(t *testing.T) {
			r := analyse(t, c.inputs+"output = [{ name = 'y' }]\n"+gp, c.runs, c.simulate)
			for i, input := range r.Inputs {
				index := r.Outputs["y"].Sobol[input]
				near(t, input+" alone", index.First, c.first[i], c.tolerance)
				near(t, input+" in total", index.Total, c.total[i], c.tolerance)
				near(t, input+"'s interval", index.TotalInterval[1], index.TotalInterval[0], 4*c.tolerance)
			}
		})
	}
}

// An interval can approach an index of 0 only from above, and so gets some slack.
func TestIntervalsCoverAndNarrow(t *testing.T) {
	gFirst, gTotal := sobolGIndices()
	widths := map[int]float64{}
	for _, runs := range []int{64, 128} {
		covered, all := 0, 0
		for seed := range 3 {
			head := fmt.Sprintf("seed = %d\noutput = [{ name = 'y' }]\n%s", seed+1, gp)
			for r, exact := range map[*Result][2][]float64{
				analyse(t, head+box(3, -math.Pi, math.Pi), runs, ishigami): {ishigamiFirst, ishigamiTotal},
				analyse(t, head+box(4, 0, 1), runs, sobolG):                {gFirst, gTotal},
			} {
				for i, input := range r.Inputs {
					index := r.Outputs["y"].Sobol[input]
					for order, interval := range [][2]float64{index.FirstInterval, index.TotalInterval} {
						if all++; exact[order][i] >= interval[0]-0.001 && exact[order][i] <= interval[1]+0.001 {
							covered++
						}
						widths[runs] += interval[1] - interval[0]
					}
				}
			}
		}
		t.Logf("%d runs: %d of %d covered, mean width %.3f", runs, covered, all, widths[runs]/float64(all))
		if 100*covered < 90*all {
			t.Errorf("with %d runs, %d of %d intervals cover the exact index", runs, covered, all)
		}
	}
	if widths[128] > 0.75*widths[64] {
		t.Errorf("twice the runs leave the intervals at %.2f of their width", widths[128]/widths[64])
	}
}

func TestEveryKindOfInput(t *testing.T) {
	r := analyse(t, `
input = [
  { name = 'rate', min = 1, max = 100, scale = 'log' }, { name = 'held', value = 3 },
  { name = 'count', min = 1, max = 3, type = 'integer' }, { name = 'metal', choices = ['tin', 'lead', 'zinc'] },
]
output = [{ name = 'y' }, { name = 'same' }, { name = 'huge' }]
`+gp, 72, func(x []float64) []float64 {
		y := math.Log10(x[0]) + x[1] + []float64{0, 3, 0}[int(x[2])]
		return []float64{y, 7, 1e200 * y}
	})
	if !slices.Equal(r.Inputs, []string{"rate", "count", "metal"}) {
		t.Fatalf("the inputs are %q", r.Inputs)
	}
	for name, unit := range map[string]float64{"y": 1, "huge": 1e200} {
		o := r.Outputs[name]
		near(t, "the mean", o.Mean/unit, 4, 0.01)
		near(t, "the deviation", o.SD/unit, math.Sqrt(3), 0.01)
		for input, variance := range map[string]float64{"rate": 1.0 / 3, "count": 2.0 / 3, "metal": 2} {
			near(t, input+" alone", o.Sobol[input].First, variance/3, 0.015)
			near(t, input+" in total", o.Sobol[input].Total, variance/3, 0.015)
		}
		if !strings.Contains(o.Verdict, "after 72 runs; metal explains 6") {
			t.Errorf("the verdict is %q", o.Verdict)
		}
	}
	effects := r.Outputs["y"].Effects
	if diff := cmp.Diff([][]any{{1.0, 2.0, 3.0}, {"tin", "lead", "zinc"}}, [][]any{effects["count"].Values, effects["metal"].Values}); diff != "" {
		t.Error(diff)
	}
	near(t, "the effect of lead", effects["metal"].Mean[1], 6, 0.02)
	near(t, "the middle rate", effects["rate"].Values[10].(float64), 10, 1e-9)
	near(t, "the effect of the highest rate", effects["rate"].Mean[20], 5, 0.03)
	if same := r.Outputs["same"]; !same.Constant || same.Mean != 7 || same.SD != 0 || same.Error != 0 || same.Sobol["rate"] != (Index{}) || len(same.Histogram.Shares) != 1 {
		t.Errorf("a constant gives %+v", same)
	}
}

func TestLogOutputIsInTheUsersUnits(t *testing.T) {
	o := analyse(t, box(2, 0, 1)+"output = [{ name = 'y', transform = 'log' }]\n"+gp, 32,
		func(x []float64) []float64 { return []float64{math.Exp(3 * (x[0] + x[1]))} }).Outputs["y"]
	mean, square := math.Expm1(3)/3, math.Expm1(6)/6 // of each factor
	variance := square*square - math.Pow(mean, 4)
	near(t, "the mean", o.Mean, mean*mean, 0.1)
	near(t, "the deviation", o.SD, math.Sqrt(variance), 0.2)
	near(t, "the median", o.Quantiles.P50, math.Exp(3), 0.3)
	near(t, "the 95% quantile", o.Quantiles.P95, math.Exp(3*(2-math.Sqrt(0.1))), 2)
	near(t, "the first index", o.Sobol["x1"].First, (square-mean*mean)*mean*mean/variance, 0.005)
	near(t, "the effect", o.Effects["x2"].Mean[20], mean*math.Exp(3), 0.5)
	h := o.Histogram
	near(t, "the histogram's sum", floats.Sum(h.Shares), 1, 1e-12)
	near(t, "its lower half", floats.Sum(h.Shares[:histogramBins/2]), 0.5, 0.02)
	near(t, "the ratio of its edges", h.Edges[1]/h.Edges[0], h.Edges[20]/h.Edges[19], 1e-9)
}

func TestBandsAndValidationShowWhatIsNotKnown(t *testing.T) {
	r := analyse(t, box(3, -math.Pi, math.Pi)+"output = [{ name = 'y' }]\n"+gp, 128, ishigami)
	o := r.Outputs["y"]
	effect, inside := o.Effects["x2"], 0
	for k, value := range effect.Values {
		if exact := 7 * math.Pow(math.Sin(value.(float64)), 2); exact >= effect.Low[k] && exact <= effect.High[k] {
			inside++
		}
		near(t, "the band's width, in deviations of the output", (effect.High[k]-effect.Low[k])/o.SD, 0.5, 0.45)
	}
	if inside < 18 {
		t.Errorf("the band holds %d of %d exact values", inside, len(effect.Values))
	}
	squares, covered := 0.0, 0.0
	for i, left := range o.Validation.Predictions {
		miss := left.Predicted - left.Actual
		if squares += miss * miss / 128; math.Abs(miss) <= normal95*left.SD {
			covered += 1.0 / 128
		}
		near(t, "a run's number", float64(left.Run), float64(i+1), 0)
	}
	near(t, "the RMSE", o.Validation.RMSE, math.Sqrt(squares), 1e-9)
	near(t, "the coverage", o.Validation.Coverage, covered, 1e-9)
	near(t, "the coverage", covered, 0.92, 0.07)
	near(t, "the cross-validated error", o.Validation.Error, 0.3, 0.15)
}

func TestFailingRegionIsLeftOut(t *testing.T) {
	r := analyse(t, box(2, 0, 1)+"output = [{ name = 'y' }]\n"+gp, 64, func(x []float64) []float64 {
		if x[0] > 0.75 {
			return nil
		}
		return []float64{x[0] + x[1]}
	})
	near(t, "the failed runs", float64(r.Failed), 16, 0)
	near(t, "the share covered", r.Covered, 0.75, 0.03)
	near(t, "the mean where it works", r.Outputs["y"].Mean, 0.875, 0.02)
	near(t, "the index over the whole range", r.Outputs["y"].Sobol["x1"].First, 0.5, 0.01)
}

func TestField(t *testing.T) {
	for kind, nodes := range map[string]int{"gp": 21, "separable": 21, "nonseparable": 160} {
		t.Run(kind, func(t *testing.T) {
			file := fmt.Sprintf("%soutput = [{ name = 'u', axes = ['t'] }]\naxis = [{ name = 't', min = 0, max = 1, count = %d }]\nmodel.kind = %q", box(2, 0, 1), nodes, kind)
			r := analyse(t, file, 16, func(x []float64) (u []float64) {
				for node := range nodes {
					time := float64(node) / float64(nodes-1)
					u = append(u, time*(x[0]+2*time*x[1]))
				}
				return u
			})
			o := r.Outputs["u"]
			own, all := 0.0, 0.0
			for node, time := range o.Nodes.Axes[0].Values[1:] {
				variance := time * time * (1 + 4*time*time) / 12
				own, all = own+time*time/12, all+variance
				near(t, "a node's index", o.Nodes.Sobol["x1"].First[node+1], 1/(1+4*time*time), 0.02)
				near(t, "a node's mean", o.Nodes.Mean[node+1], time/2+time*time, 0.005)
				near(t, "a node's deviation", o.Nodes.SD[node+1], math.Sqrt(variance), 0.005)
			}
			near(t, "the index of a node that is always 0", o.Nodes.Sobol["x1"].Total[0], 0, 0)
			near(t, "the whole field's index", o.Sobol["x1"].Total, own/all, 0.01)
			if listed := len(o.Validation.Predictions); listed > mostLeftOut || 2*listed < min(16*nodes, mostLeftOut) || r.StandIn != (kind == "nonseparable") {
				t.Errorf("%d values are listed, and StandIn is %v", listed, r.StandIn)
			}
		})
	}
}

func TestRepeatsAndCancels(t *testing.T) {
	surrogate := plannertest.Fit(t, box(3, -math.Pi, math.Pi)+"output = [{ name = 'y' }]\n"+gp, 12, ishigami)
	first, err := Analyze(t.Context(), surrogate)
	second, _ := Analyze(t.Context(), surrogate)
	if diff := cmp.Diff(first, second); err != nil || diff != "" {
		t.Fatal(err, diff)
	}
	if verdict := first.Outputs["y"].Verdict; !strings.Contains(verdict, "too rough") {
		t.Errorf("the verdict on 12 runs is %q", verdict)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Analyze(ctx, surrogate); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled analysis gives %v", err)
	}
}

func TestEffortIsBounded(t *testing.T) {
	for _, c := range []struct {
		cost          float64
		inputs, nodes int
	}{{1e3, 1, 1}, {4e6, 10, 1}, {5e6, 50, 3072}} {
		e := newEffort(c.cost, c.inputs, c.nodes)
		if float64(e.points)*c.cost > 5*operations || e.batch*c.nodes > batchValues || e.pathRows > e.rows {
			t.Errorf("%+v takes %+v", c, e)
		}
	}
}
