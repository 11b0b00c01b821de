package report

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/report/chart"
)

func label(name, unit string) string {
	if unit == "" {
		return name
	}
	return name + " (" + unit + ")"
}

// show writes a number or a choice, with its unit if that is not empty.
func show(value any, digits int, unit string) string {
	text := fmt.Sprint(value)
	if number, ok := value.(float64); ok {
		text = chart.Number(number, digits)
	}
	if unit != "" {
		text += " " + unit
	}
	return text
}

// inputDigits returns how many digits tell an input's values apart.
func inputDigits(input problem.Input) int {
	if input.Integer || input.Choices != nil || input.Fixed != nil {
		return 15
	}
	return digitsFor(max(-input.Min, input.Max), input.Max-input.Min)
}

// digitsFor returns how many digits show a thousandth of the spread of values
// that have some size.
func digitsFor(size, spread float64) int {
	if ratio := size / spread; ratio > 1 {
		return int(min(15, 4+math.Log10(ratio)))
	}
	return 4
}

// showInput writes the value that a point has for an input.
func showInput(input problem.Input, value float64) string {
	return show(input.Value(value), inputDigits(input), input.Unit)
}

func inputAxis(input problem.Input) chart.Axis {
	input = input.Likely()
	axis := chart.Axis{Label: label(input.Name, input.Unit), Min: input.Min, Max: input.Max, Log: input.Log, Integer: input.Integer}
	for _, choice := range input.Choices {
		axis.Choices = append(axis.Choices, show(choice, inputDigits(input), ""))
	}
	return axis
}

// axis has no range yet.
func (o output) axis() chart.Axis { return chart.Axis{Label: label(o.Name, o.Unit), Log: o.Log} }

// doubt returns standard deviations as they are plotted, with their axis. Those of
// a log output are relative, or they would only repeat its size.
func (o output) doubt(means, deviations []float64) ([]float64, chart.Axis) {
	if !o.Log {
		return deviations, chart.Axis{Label: label("sd of "+o.Name, o.Unit)}.Spanning(deviations)
	}
	relative := floats.DivTo(make([]float64, len(means)), deviations, means)
	return relative, chart.Axis{Label: "relative sd of " + o.Name, Percent: true}.Spanning(relative)
}

// band returns 95% intervals. Those of a log output are lognormal.
func (o output) band(means, deviations []float64) (lows, highs []float64) {
	const halfWidth = 1.96
	for i, mean := range means {
		low, high := mean-halfWidth*deviations[i], mean+halfWidth*deviations[i]
		if o.Log && mean > 0 {
			ratio := deviations[i] / mean
			spread := math.Sqrt(math.Log1p(ratio * ratio))
			low, high = mean*math.Exp(-spread*(spread/2+halfWidth)), mean*math.Exp(-spread*(spread/2-halfWidth))
		}
		lows, highs = append(lows, low), append(highs, high)
	}
	return lows, highs
}
