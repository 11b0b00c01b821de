package command

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/placeholder"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// DakotaFormat is how a parameters file writes a real number.
const DakotaFormat placeholder.Format = "%.15e"

// formatReal adds the 17th digit if a value, such as a fixed one, needs it.
func formatReal(value float64) string {
	if DakotaFormat.Round(value) != value {
		return fmt.Sprintf("%.16e", value)
	}
	return DakotaFormat.Apply(value)
}

// responses names each value that a driver must return. Dakota numbers those of a field.
func responses(outputs []rundir.Output) (names []string) {
	for _, output := range outputs {
		if len(output.Shape) == 0 {
			names = append(names, output.Name)
		}
		for i := 0; len(output.Shape) > 0 && i < output.Shape.Size(); i++ {
			names = append(names, fmt.Sprintf("%s_%d", output.Name, i+1))
		}
	}
	return names
}

// DakotaOrder returns the inputs as a parameters file lists them. Unless the campaign's
// order is asked for, integer inputs follow all other numbers, and text comes last.
func DakotaOrder(job rundir.Job) []rundir.Input {
	group := func(input rundir.Input) int {
		_, isText := input.Value.(string)
		switch {
		case job.Simulator.Order == rundir.CampaignOrder:
		case isText:
			return 2
		case input.Integer:
			return 1
		}
		return 0
	}
	return slices.SortedStableFunc(slices.Values(job.Inputs), func(a, b rundir.Input) int { return group(a) - group(b) })
}

// parameters returns a Dakota parameters file. Drivers read it by line, by
// column and by tag, so its order and padding are Dakota's.
func parameters(job rundir.Job) []byte {
	var out bytes.Buffer
	aprepro := job.Simulator.Format == rundir.Aprepro
	line := func(value any, tag, apreproTag string) {
		if aprepro {
			fmt.Fprintf(&out, "%20s{ %-15s = %22v }\n", "", apreproTag, value)
		} else {
			fmt.Fprintf(&out, "%21s%22v %s\n", "", value, tag)
		}
	}
	variables := DakotaOrder(job)
	line(len(variables), "variables", "DAKOTA_VARS")
	var continuous []int
	for i, input := range variables {
		number, isNumber := input.Value.(float64)
		switch {
		case rundir.IsInteger(input):
			input.Value = int64(number)
		case isNumber:
			input.Value, continuous = formatReal(number), append(continuous, i)
		case aprepro:
			input.Value = fmt.Sprint(`"`, input.Value, `"`)
		}
		line(input.Value, input.Name, input.Name)
	}
	names := responses(job.Outputs)
	line(len(names), "functions", "DAKOTA_FNS")
	for i, name := range names {
		tag := fmt.Sprintf("ASV_%d:%s", i+1, name)
		line(1, tag, tag)
	}
	line(len(continuous), "derivative_variables", "DAKOTA_DER_VARS")
	for i, position := range continuous {
		tag := fmt.Sprintf("DVV_%d:%s", i+1, variables[position].Name)
		line(position+1, tag, tag)
	}
	line(0, "analysis_components", "DAKOTA_AN_COMPS")
	line(job.Run, "eval_id", "DAKOTA_EVAL_ID")
	line(0, "metadata", "DAKOTA_METADATA")
	return out.Bytes()
}

// parseResults reads a Dakota results file: values in order, each with an
// optional label.
func parseResults(text string, wanted []rundir.Output) (map[string]rundir.Array, error) {
	const file = rundir.ResultsFile
	if text = strings.TrimSpace(text); strings.HasPrefix(strings.ToLower(text), "fail") {
		return nil, fmt.Errorf("the driver reported a failure in %s: %.200s", file, text)
	}
	names := responses(wanted)
	var values []float64
	labelled := true
	for word := range strings.FieldsSeq(text) {
		if word[0] == '[' {
			break // gradients and Hessians, which nobody asked for, follow in brackets
		}
		value, err := decimal.Parse(word)
		switch {
		// An output may have a name such as NA.
		case err != nil && !labelled && (errors.Is(err, decimal.ErrNotNumber) || slices.Index(names, word) == len(values)-1):
			labelled = true
			if at := len(values) - 1; at < len(names) && word != names[at] && slices.Contains(names, word) {
				return nil, fmt.Errorf("%s: value %d is labelled %s, where the campaign has %s; list the outputs in the driver's order", file, at+1, word, names[at])
			}
		case err != nil:
			return nil, fmt.Errorf("%s: value %d is %.80s, which %w", file, len(values)+1, word, err)
		default:
			values, labelled = append(values, value), false
		}
	}
	if len(values) != len(names) {
		return nil, fmt.Errorf("%s has a wrong count of values: %d, where the campaign needs %d", file, len(values), len(names))
	}
	return rundir.Split(values, wanted), nil
}
