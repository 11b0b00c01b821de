package command

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// readOutputs reads each output from where the job says that it is: a file of
// the simulator's own, or else the file of the job's format.
func readOutputs(folder *rundir.Folder, job rundir.Job) (map[string]field.Value, error) {
	outputs := map[string]field.Value{}
	if usual := slices.DeleteFunc(slices.Clone(job.Outputs), func(output rundir.Output) bool { return output.From != nil }); len(usual) > 0 {
		var err error
		if outputs, err = readUsual(folder, job, usual); err != nil {
			return nil, err
		}
	}
	texts := map[string]string{}
	for _, output := range job.Outputs {
		if output.From == nil {
			continue
		}
		file := output.From.FileName()
		if _, read := texts[file]; !read {
			var err error
			if texts[file], err = readText(folder, file); err != nil {
				return nil, err
			}
		}
		numbers, err := extract(file, texts[file], output)
		if err != nil {
			return nil, err
		}
		array := rundir.Array{Shape: field.Shape{len(numbers)}, Numbers: numbers}
		if len(numbers) == output.Shape.Size() {
			array.Shape = output.Shape
		}
		value, err := rundir.Collect(file, map[string]rundir.Array{output.Name: array}, []rundir.Output{output})
		if err != nil {
			return nil, err
		}
		maps.Copy(outputs, value)
	}
	return outputs, nil
}

func readUsual(folder *rundir.Folder, job rundir.Job, wanted []rundir.Output) (map[string]field.Value, error) {
	if job.Simulator.Format == "" {
		text, err := readText(folder, rundir.OutputsFile)
		if err != nil {
			return nil, err
		}
		return rundir.ParseOutputs([]byte(text), wanted)
	}
	text, err := readText(folder, rundir.ResultsFile)
	if err != nil {
		return nil, err
	}
	arrays, err := parseResults(text, wanted)
	if err != nil {
		return nil, err
	}
	return rundir.Collect(rundir.ResultsFile, arrays, wanted)
}

func readText(folder *rundir.Folder, name string) (string, error) {
	data, err := folder.Read(name)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("the command ended without writing %s in its run folder", name)
	}
	return table.UnixLines(string(data)), err
}

// extract returns all of a field's numbers, and the last one for a scalar, which
// in a solver's log is the converged one.
func extract(file, text string, output rundir.Output) ([]float64, error) {
	from := output.From
	if from.Pattern == "" {
		numbers, err := table.ReadColumn(file, text, from.Column, from.Position)
		if err != nil {
			return nil, fmt.Errorf("%q: %s", output.Name, err.Error())
		} else if len(output.Shape) == 0 {
			numbers = numbers[len(numbers)-1:]
		}
		return numbers, nil
	}
	pattern, err := regexp.Compile("(?m)" + from.Pattern)
	if err != nil {
		return nil, err
	}
	matches := pattern.FindAllStringSubmatchIndex(text, -1)
	if len(matches) == 0 {
		return nil, fmt.Errorf("%s: nothing matches the pattern of %q, which is %s", file, output.Name, from.Pattern)
	} else if len(output.Shape) == 0 {
		matches = matches[len(matches)-1:]
	}
	numbers := make([]float64, len(matches))
	for i, at := range matches {
		start, end := max(at[2], 0), max(at[3], 0)
		numbers[i], err = table.ParseNumber(text[start:end])
		if longer := wholeNumber(text, start, end); err == nil && longer != text[start:end] {
			err = fmt.Errorf(`is only part of %s; let the pattern take all of it, as (\S+) does`, longer)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %q is %.80q, which %w", file, 1+strings.Count(text[:start], "\n"), output.Name, text[start:end], err)
		}
	}
	return numbers, nil
}

var exponent = regexp.MustCompile(`^([eEdD][+-]?\d+|[+-]\d{3}(\s|$))`)

// wholeNumber adds an exponent that a pattern such as ([\d.]+) has left behind,
// which would otherwise cost orders of magnitude without a word.
func wholeNumber(text string, start, end int) string {
	return text[start:end] + strings.TrimSpace(exponent.FindString(text[end:min(len(text), end+8)]))
}
