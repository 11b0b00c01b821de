package command

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"syscall"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/extract"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// readOutputs reads each output from where the job says that it is: a file of
// the simulator's own, or else the file of the job's format. The error has each cause once.
func readOutputs(folder *rundir.Folder, job rundir.Job) (map[string]field.Value, error) {
	outputs := map[string]field.Value{}
	var problems []string
	note := func(err error) {
		if !slices.Contains(problems, err.Error()) {
			problems = append(problems, err.Error())
		}
	}
	if usual := slices.DeleteFunc(slices.Clone(job.Outputs), func(output rundir.Output) bool { return output.From != nil }); len(usual) > 0 {
		read, err := readUsual(folder, job, usual)
		if errors.As(err, new(adapter.Excuse)) {
			return nil, err
		} else if err != nil {
			note(err)
		}
		maps.Copy(outputs, read)
	}
	for _, reading := range Read(folder, job) {
		if errors.As(reading.Err, new(adapter.Excuse)) {
			return nil, reading.Err
		} else if reading.Err != nil {
			note(reading.Err)
		}
		outputs[reading.Output] = reading.Value
	}
	if problems != nil {
		return nil, errors.New(strings.Join(problems, "; "))
	}
	return outputs, nil
}

// Read reads the outputs that are in files of the simulator's own.
func Read(folder *rundir.Folder, job rundir.Job) (readings []extract.Reading) {
	texts := map[string]string{}
	for _, output := range job.Outputs {
		if output.From == nil {
			continue
		}
		file := rundir.FileName(output.From.File)
		if _, read := texts[file]; !read {
			text, err := ReadText(folder, file)
			if err == nil {
				err = folder.CheckWritten(job.Simulator, file)
			}
			if err != nil {
				readings = append(readings, extract.Reading{Output: output.Name, File: file, Err: err})
				continue
			}
			texts[file] = text
		}
		readings = append(readings, extract.Read(texts[file], job, output))
	}
	return readings
}

func readUsual(folder *rundir.Folder, job rundir.Job, wanted []rundir.Output) (map[string]field.Value, error) {
	if job.Simulator.Format == "" {
		text, err := ReadText(folder, rundir.OutputsFile)
		if err != nil {
			return nil, err
		}
		return rundir.ParseOutputs([]byte(text), wanted)
	}
	text, err := ReadText(folder, rundir.ResultsFile)
	if err != nil {
		return nil, err
	}
	arrays, err := parseResults(text, wanted)
	if err != nil {
		return nil, err
	}
	return rundir.Collect(rundir.ResultsFile, arrays, wanted)
}

// ReadText returns a file as UTF-8 with Unix line ends. Each line is converted by
// itself, since several programs may have written to a log. A workbook stays as it is.
func ReadText(folder *rundir.Folder, name string) (string, error) {
	data, err := folder.Read(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return "", missingFile(name)
	case errors.Is(err, syscall.EIO) || errors.Is(err, syscall.ESTALE):
		return "", adapter.Blameless(rundir.Lost, err)
	case table.IsWorkbook(data):
		return string(data), nil
	}
	var text strings.Builder
	text.Grow(len(data))
	for line := range strings.Lines(table.UnixLines(string(data))) {
		text.WriteString(table.ToUTF8(line))
	}
	return text.String(), err
}

// missingFile is the error for a file that the simulator did not leave.
type missingFile string

func (m missingFile) Error() string {
	return fmt.Sprintf("the command ended without writing %s in its run folder", string(m))
}

func (missingFile) Is(target error) bool { return target == fs.ErrNotExist }
