package report

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/daemon/internal/report/chart"
	"github.com/codriver-sim/codriver/state"
)

const (
	// sliderSteps is the most positions of a slider that is not over choices.
	sliderSteps = 101
	// sweepOperations is what the predictions for one plot may cost, and
	// sweepValues how many predicted values are held at once.
	sweepOperations, sweepValues = 4e9, 1 << 18
)

// A slider picks the value at which an input is held, by its step.
type slider struct {
	Name       string
	Step, Last int
	Value      string
	value      float64
}

// sliders returns one for each input that varies. Without a step that is possible,
// it stands in the middle, or at the first choice.
func (f *Findings) sliders(steps []int) (sliders []slider) {
	middle, _ := f.problem.Point(f.problem.Middle())
	for i, input := range f.inputs {
		values := input.Levels(sliderSteps)
		step := len(values) / 2
		if input.Choices != nil || input.Distribution != nil || f.problem.Restricted() {
			step = floats.NearestIdx(values, middle[i])
		}
		if len(steps) == len(f.inputs) && steps[i] >= 0 && steps[i] < len(values) {
			step = steps[i]
		}
		sliders = append(sliders, slider{input.Name, step, len(values) - 1, showInput(input, values[step]), values[step]})
	}
	return sliders
}

// A slicer plots the surrogate through one point.
type slicer struct {
	*Findings
	held   []float64
	sweeps map[string]*sweep // by the inputs swept, since one serves every output
}

func (f *Findings) newSlicer(sliders []slider) *slicer {
	s := &slicer{Findings: f, sweeps: map[string]*sweep{}}
	for _, slider := range sliders {
		s.held = append(s.held, slider.value)
	}
	return s
}

// A sweep is the predictions on a grid over one input or two, of which the last
// runs fastest. A field is taken at its focus.
type sweep struct {
	grids             [][]float64
	means, deviations [][]float64 // by output
	failure           []float64   // 1 where a constraint is broken
	infeasible        bool
}

func (s *slicer) sweep(ctx context.Context, inputs ...int) (*sweep, error) {
	key := fmt.Sprint(inputs)
	if known := s.sweeps[key]; known != nil {
		return known, nil
	}
	count := sliderSteps
	if len(s.inputs) == 1 {
		count = mostNodes
	} else if len(inputs) > 1 {
		count = int(min(max(math.Sqrt(sweepOperations/s.surrogate.Cost()), 16), 56))
	}
	w := &sweep{means: make([][]float64, len(s.outputs)), deviations: make([][]float64, len(s.outputs))}
	points := [][]float64{s.held}
	for _, i := range inputs {
		values := s.inputs[i].Levels(count)
		var moved [][]float64
		for _, point := range points {
			for _, value := range values {
				moved = append(moved, slices.Replace(slices.Clone(point), i, i+1, value))
			}
		}
		w.grids, points = append(w.grids, values), moved
	}
	for batch := range slices.Chunk(points, max(1, sweepValues/s.problem.Size())) {
		prediction, err := s.surrogate.PredictPoints(ctx, batch)
		if err != nil {
			return nil, err
		}
		for k, point := range batch {
			if s.problem.Restricted() && !s.problem.Feasible(s.problem.Values(point)) {
				prediction.Failure[k], w.infeasible = 1, true
			}
		}
		w.failure = append(w.failure, prediction.Failure...)
		for j, o := range s.outputs {
			for k := range batch {
				w.means[j] = append(w.means[j], prediction.Mean[k][o.First+o.focus])
				w.deviations[j] = append(w.deviations[j], prediction.Deviation[k][o.First+o.focus])
			}
		}
	}
	s.sweeps[key] = w
	return w, nil
}

// slice plots an output: a field at the held point, then the surfaces over the two
// leading inputs, then curves along the leading ones, as far as they fill a row.
func (s *slicer) slice(ctx context.Context, o output) (group, error) {
	g := group{Title: o.Name}
	curves := mostInputs
	if o.found.Nodes != nil {
		prediction, err := s.surrogate.PredictPoints(ctx, [][]float64{s.held})
		if err != nil {
			return g, err
		}
		end := o.First + o.Shape.Size()
		g.Figures = s.fieldOf(o).predicted(prediction.Mean[0][o.First:end], prediction.Deviation[0][o.First:end], s.holding(nil))
	}
	if len(o.ranked) > 1 {
		surfaces, err := s.surfaces(ctx, o, min(o.ranked[0], o.ranked[1]), max(o.ranked[0], o.ranked[1]))
		if err != nil {
			return g, err
		}
		g.Figures = append(g.Figures, surfaces...)
		if len(o.ranked) == 2 || o.found.Nodes != nil {
			curves = 1
		}
	}
	for _, i := range head(o.ranked, curves) {
		along, err := s.curves(ctx, o, i)
		if err != nil {
			return g, err
		}
		g.Figures = append(g.Figures, along...)
	}
	return g, nil
}

// holding names the inputs that are held while others are swept, after any axes.
func (s *slicer) holding(held []string, swept ...int) string {
	const mostNamed = 3
	for i, input := range s.inputs {
		if !slices.Contains(swept, i) && len(s.inputs)-len(swept) <= mostNamed {
			held = append(held, input.Name+" = "+showInput(input, s.held[i]))
		}
	}
	if others := len(s.inputs) - len(swept); others > mostNamed {
		return at(held) + fmt.Sprintf("With %d inputs held. ", others)
	}
	return at(held)
}

func (s *slicer) caption(o output, w *sweep, swept ...int) string {
	caption := s.holding(s.fieldOf(o).heldAxes(), swept...)
	if w.infeasible {
		caption += "The grey part breaks a constraint" + map[bool]string{true: ", or is likely to fail"}[s.result.Failed > 0] + ". "
	} else if slices.Max(w.failure) > 0.5 {
		caption += "Runs are likely to fail in the grey part. "
	}
	return caption
}

// at makes a sentence of the values that are held, if there are any.
func at(held []string) string {
	if len(held) == 0 {
		return ""
	}
	return "At " + strings.Join(held, ", ") + ". "
}

func (s *slicer) surfaces(ctx context.Context, o output, across, up int) ([]figure, error) {
	w, err := s.sweep(ctx, across, up)
	if err != nil {
		return nil, err
	}
	caption := s.caption(o, w, across, up)
	draw := func(ramp chart.Ramp, z chart.Axis, values []float64) *chart.Plot {
		plot := chart.New(chart.Frame{X: inputAxis(s.inputs[across]), Y: inputAxis(s.inputs[up]), Ramp: ramp, Z: z})
		plot.Surface(w.grids[0], w.grids[1], values, w.failure)
		if len(s.inputs) == 2 { // or else the runs are not in this plane
			s.markRuns(plot, s.inputCoordinate(across), s.inputCoordinate(up), 0.8, func(placedRun) chart.Colour { return chart.Black })
		}
		return plot
	}
	if len(s.inputs) == 2 {
		caption += "Dots are runs."
	}
	means := w.means[o.position]
	doubts, doubtAxis := o.doubt(means, w.deviations[o.position])
	return []figure{
		{"Response", caption, draw(chart.Values, o.axis().Spanning(means), means).SVG()},
		{"Uncertainty", "The surrogate is least sure where it is dark.", draw(chart.Doubt, doubtAxis, doubts).SVG()},
	}, nil
}

// curves plots an output along one input. If that is the only one, the runs are
// drawn too, and the uncertainty gets a plot of its own.
func (s *slicer) curves(ctx context.Context, o output, i int) ([]figure, error) {
	w, err := s.sweep(ctx, i)
	if err != nil {
		return nil, err
	}
	xs, means, deviations := w.grids[0], w.means[o.position], w.deviations[o.position]
	lows, highs := o.band(means, deviations)
	// The runs' range keeps the axis still while a slider moves, and shows a weak input as flat.
	y := coordinate{axis: o.axis().Spanning(lows, highs)}
	y.of = func(run placedRun) float64 {
		if run.Status != state.Done {
			return y.axis.Min
		}
		return run.Outputs[o.Name].Numbers[o.focus]
	}
	for _, run := range s.runs {
		y.axis = y.axis.Including([]float64{y.of(run)})
	}
	x := inputAxis(s.inputs[i])
	plot := chart.New(chart.Frame{X: x, Y: y.axis})
	shadeFailures(plot, x, xs, w.failure)
	plot.Estimate(xs, means, lows, highs, chart.Blue)
	title, caption := "Along "+s.inputs[i].Name, s.caption(o, w, i)+"Intervals are 95%."
	if len(s.inputs) > 1 {
		plot.Guide(s.held[i], y.axis.Min, s.held[i], y.axis.Max)
		return []figure{{title, caption, plot.SVG()}}, nil
	}
	s.markRuns(plot, s.inputCoordinate(i), y, 0.75, func(placedRun) chart.Colour { return chart.Black })
	doubts, doubtAxis := o.doubt(means, deviations)
	doubt := chart.New(chart.Frame{X: x, Y: doubtAxis.Including([]float64{0})})
	doubt.Estimate(xs, doubts, make([]float64, len(xs)), doubts, chart.Orange)
	return []figure{{title, caption + " Dots are runs.", plot.SVG()}, {"Uncertainty", "The surrogate is least sure where it is high.", doubt.SVG()}}, nil
}

// shadeFailures greys out each stretch where a run is more likely to fail than to work.
func shadeFailures(plot *chart.Plot, axis chart.Axis, xs, failure []float64) {
	margin := 0.0
	if axis.Integer || axis.Choices != nil {
		margin = 0.5
	}
	for from := 0; from < len(xs); from++ {
		to := from
		for to < len(xs) && failure[to] > 0.5 {
			to++
		}
		if to > from {
			plot.Shade(xs[from]-margin, xs[to-1]+margin)
		}
		from = to
	}
}
