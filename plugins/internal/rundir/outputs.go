package rundir

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/table"
)

// errSyntax marks an outputs.json that is not a whole JSON object. Every
// proper prefix of a valid file has this error, since it lacks the last brace.
var errSyntax = errors.New(OutputsFile + " is not a complete JSON object")

// bareMark starts a string that stands for an unquoted word of the file.
const bareMark = "\x00"

// parseOutputs picks the wanted outputs from the text of outputs.json.
func parseOutputs(data []byte, wanted []Output) (map[string]float64, error) {
	var fields map[string]any
	if err := json.Unmarshal(quoteBareWords(data), &fields); err != nil || fields == nil {
		if len(bytes.TrimSpace(data)) == 0 {
			return nil, fmt.Errorf("%w: it is empty", errSyntax)
		}
		return nil, fmt.Errorf(`%w: it holds %.80q, and should look like {"name": 1.5}`, errSyntax, bytes.TrimSpace(data))
	}
	outputs := make(map[string]float64, len(wanted))
	for _, output := range wanted {
		value, ok := fields[output.Name]
		if !ok {
			return nil, MissingOutput(OutputsFile, output.Name, slices.Collect(maps.Keys(fields)))
		}
		number, err := scalar(value)
		if err != nil {
			return nil, fmt.Errorf("%s: %q %w", OutputsFile, output.Name, err)
		}
		outputs[output.Name] = number
	}
	return outputs, nil
}

// MissingOutput is the error for a source that has only other names.
func MissingOutput(source, name string, others []string) error {
	slices.Sort(others)
	if len(others) == 0 {
		return fmt.Errorf("%s is missing the output %q; it holds nothing", source, name)
	}
	listed := strings.ReplaceAll(strings.Join(others, ", "), bareMark, "unquoted ")
	return fmt.Errorf("%s is missing the output %q; it holds %.200s", source, name, listed)
}

func scalar(value any) (float64, error) {
	switch value := value.(type) {
	case []any:
		if len(value) == 1 {
			return scalar(value[0])
		}
		return 0, fmt.Errorf("is an array of %d values, and should be one number", len(value))
	case string:
		word, bare := strings.CutPrefix(value, bareMark)
		if !bare {
			return 0, fmt.Errorf("is the text %.80q, and should be a number without quotes", value)
		}
		number, err := table.ParseNumber(word)
		if err != nil {
			return 0, fmt.Errorf("is %.80s, which %w", word, err)
		}
		return number, nil
	}
	return 0, errors.New("is an object, and should be a number")
}

// quoteBareWords turns every unquoted word, numbers included, into a marked
// string. Simulators print words that JSON forbids (NaN, .5, 1.25D+03); this
// lets such a number be read, or be named in the reason, and keeps one under a
// key that nobody asked for from spoiling the file.
func quoteBareWords(data []byte) []byte {
	const delimiters = "{}[]:,\" \t\r\n"
	out := make([]byte, 0, 2*len(data))
	for len(data) > 0 {
		end := bytes.IndexAny(data, delimiters)
		switch {
		case data[0] == '"':
			end = stringLength(data)
			out = append(out, data[:end]...)
		case end == 0:
			end = 1
			out = append(out, data[0])
		default:
			if end < 0 {
				end = len(data)
			}
			quoted, _ := json.Marshal(bareMark + string(data[:end])) // a string always encodes
			out = append(out, quoted...)
		}
		data = data[end:]
	}
	return out
}

// stringLength returns the length of the JSON string at the start of data,
// quotes included, or that of data if the string does not end.
func stringLength(data []byte) int {
	for i := 1; i < len(data); i++ {
		switch data[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(data)
}
