package report

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/plannertest"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

func study(t *testing.T, surrogate plannertest.Fitted, runs []state.Run, failure error) *Findings {
	t.Helper()
	f, err := Study(t.Context(), surrogate.Campaign, runs, func(context.Context) (*emulator.Emulator, error) { return surrogate.Emulator, failure })
	if err != nil {
		t.Fatal(err)
	}
	return f
}

var pictures = regexp.MustCompile(`base64,[^"]*|sha256-[^;]*`)

// expectReport returns the report, which must hold the texts and no broken number.
func expectReport(t *testing.T, f *Findings, texts ...string) string {
	t.Helper()
	var page strings.Builder
	if err := f.Write(t.Context(), &page, loop.Status{}, time.Time{}); err != nil {
		t.Fatal(err)
	}
	words := pictures.ReplaceAllString(page.String(), "")
	if broken := regexp.MustCompile(`.{0,40}(NaN|Inf\b|%!|ZgotmplZ|<script)`).FindString(words); broken != "" {
		t.Errorf("the report has %s", broken)
	}
	for _, text := range texts {
		if !strings.Contains(words, text) {
			t.Errorf("the report has no %q", text)
		}
	}
	return page.String()
}

func TestEveryKindOfInputAndOutput(t *testing.T) {
	surrogate := plannertest.Run(t, plannertest.Mixed+plannertest.Models["gp"], 48, plannertest.MixedSimulator)
	f := study(t, surrogate, surrogate.Done, nil)
	page := expectReport(t, f, "<b>peak</b>: error about", "<b>same</b>: the same in all", "It is 7.", ">load (kN)<", ">peak (K)<", ">zinc<",
		"held = 2.5", "relative sd of life", "Over t", "Influence over t", "likely to fail in the grey part")
	if strings.Contains(page, "Markov") {
		t.Error("a gp has a chain")
	}
	for output := range f.outputs {
		if err := f.WriteSlice(t.Context(), new(strings.Builder), output, nil); err != nil {
			t.Error(err)
		}
	}

	// The sliders hold load at 0, zinc, rate at 10 and count at 2.
	w, err := f.newSlicer(f.sliders([]int{25, 2, 100, 1})).sweep(t.Context(), 1, 3)
	if err != nil {
		t.Fatal(err)
	}
	var want []float64
	for _, metal := range []float64{0, 1, 2} {
		for _, count := range []float64{1, 2, 3, 4} {
			want = append(want, plannertest.MixedSimulator([]float64{0, metal, 10, count})[0])
		}
	}
	if diff := cmp.Diff(want, w.means[0], cmpopts.EquateApprox(0, 3)); diff != "" {
		t.Errorf("the slice is not the simulator's:\n%s", diff)
	}
}

const line = "input = [{ name = 'x', min = 0, max = 1 }]\noutput = [{ name = 'y', axes = ['t'] }]\naxis = [{ name = 't', values = [3, 2, 1] }]\n"

func wave(x []float64) []float64 { return []float64{math.Sin(5 * x[0]), math.Sin(4 * x[0]), x[0]} }

func TestChainsAreTraced(t *testing.T) {
	for kind, parameter := range map[string]string{"dgp": "outer θ", "deepicm": "latent θ", "separable": "least length scale"} {
		t.Run(kind, func(t *testing.T) {
			surrogate := plannertest.Run(t, line+"model = { kind = '"+kind+"', sweeps = 60, draws = 6 }", 8, wave)
			if draws := len(surrogate.Chain(0)); draws != 6 {
				t.Errorf("the chain has %d draws", draws)
			}
			expectReport(t, study(t, surrogate, surrogate.Done, nil), "Markov chains", "y: "+parameter)
		})
	}
}

func TestRunsShowWithoutASurrogate(t *testing.T) {
	surrogate := plannertest.Run(t, line+plannertest.Models["gp"], 4, wave)
	runs := []state.Run{
		{Number: 1, Status: state.Failed, Inputs: map[string]any{"x": 0.25}, Reason: "diverged"},
		{Number: 2, Status: state.Queued, Inputs: map[string]any{"x": 7.0}, Attempts: []state.Attempt{{Outcome: state.Failure, Reason: "no mesh"}}},
	}
	page := expectReport(t, study(t, surrogate, runs, errors.New("singular")), "no surrogate to show: singular", "<td>diverged", "<td>no mesh")
	if crosses := strings.Count(page, "</title></path>"); crosses != 2 {
		t.Errorf("there are %d crosses", crosses)
	}
}

func TestSizeIsBounded(t *testing.T) {
	file := "model = { kind = 'gp' }\n"
	for i := range 14 {
		file += fmt.Sprintf("[[output]]\nname = 'y%d'\n", i)
	}
	file += "[[input]]\nname = 'a'\nmin = 0\nmax = 1\n[[input]]\nname = 'b'\nmin = 0\nmax = 1\n"
	surrogate := plannertest.Run(t, file, 12, func(x []float64) (outputs []float64) {
		for i := range 14 {
			outputs = append(outputs, math.Sin(float64(i*i)/20*x[0]+0.1)+x[1])
		}
		return outputs
	})
	runs := slices.Repeat(surrogate.Done, 2000)
	for i := range runs {
		runs[i].Number = i + 1
	}
	f := study(t, surrogate, runs, nil)
	page := expectReport(t, f, "<b>y0</b>", "<h3>y13</h3>", "6 outputs with the largest errors, out of 14", "latest 2000 of 24000", "12 of 14 outputs")
	if len(page) > 10e6 || strings.Contains(page, "<h3>y0</h3>") {
		t.Errorf("the report has %d bytes, or plots the easiest output", len(page))
	}
}

func TestFieldIsCutThroughItsFocus(t *testing.T) {
	d := field{axes: []problem.Axis{{Name: "t", Time: true, Values: []float64{0, 5}}, {}, {}}}
	d.Shape, d.focus, d.orders = []int{2, 2, 3}, 10, make([][]int, 3)
	nodes := []float64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}
	across, up := d.mapAxes()
	got := []any{d.cut(nodes, across, up), d.heldAxes(across, up), d.series(nodes)}
	if diff := cmp.Diff([]any{nodes[6:], []string{"t = 5"}, []float64{4, 10}}, got); diff != "" {
		t.Error(diff)
	}
}

func TestGrid(t *testing.T) {
	for want, input := range map[string]problem.Input{
		"[-1 0 1 2 3]":        {Min: -1, Max: 3},
		"[0.01 0.1 1 10 100]": {Min: 0.01, Max: 100, Log: true},
		"[2 3 4]":             {Min: 2, Max: 4, Integer: true},
		"[1 2 3 5 8]":         {Min: 1, Max: 8, Integer: true, Log: true},
		"[0 1 2 3 4 5]":       {Choices: make([]any, 6)},
	} {
		if got := fmt.Sprintf("%.9g", input.Levels(5)); got != want {
			t.Errorf("%+v has the grid %s, not %s", input, got, want)
		}
	}
}

func TestStatusShowsProgress(t *testing.T) {
	began := time.Unix(1e9, 0)
	open := loop.OpenAttempt{ID: plugins.ID{Run: 3, Attempt: 1}, Started: began, Progress: plugins.Progress{Fraction: 0.25, Message: "<step> 4"}}
	status := loop.Status{State: loop.Running, Open: slices.Repeat([]loop.OpenAttempt{open}, 13)}
	var page strings.Builder
	if err := WriteStatus(&page, &campaign.Campaign{Place: campaign.Place{RunsDir: t.TempDir()}}, status, nil, began.Add(90*time.Second)); err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{"1m 30s, at 25%: &lt;step&gt; 4", `value="0.25"`, "And 3 more"} {
		if !strings.Contains(page.String(), text) {
			t.Errorf("there is no %q in %s", text, &page)
		}
	}
}
