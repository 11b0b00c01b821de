package rundir

import (
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/plugins/internal/laxjson"
)

// maxOtherKeys is how many keys that nobody asked for are kept, to be listed if
// an output is missing.
const maxOtherKeys = 100

// ParseOutputs picks the wanted outputs from the text of outputs.json. It keeps
// no more numbers than they have, however many the text holds.
func ParseOutputs(data []byte, wanted []Output) (map[string]field.Value, error) {
	arrays, readers := map[string]Array{}, map[string]*arrayReader{}
	err := laxjson.Read(data, func(key string) laxjson.Sink {
		if at := slices.IndexFunc(wanted, func(output Output) bool { return output.Name == key }); at >= 0 {
			readers[key] = &arrayReader{room: wanted[at].Shape.Size()}
			return readers[key]
		} else if len(arrays) < maxOtherKeys {
			arrays[key] = Array{}
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf(`%s %w, and should look like {"name": 1.5}`, OutputsFile, err)
	}
	for name, reader := range readers {
		arrays[name] = reader.Array
	}
	return Collect(OutputsFile, arrays, wanted)
}

// An arrayReader makes an Array of nested JSON arrays.
type arrayReader struct {
	Array
	room int // for numbers; an array that has more is of the wrong shape
}

const uneven = "has rows of unequal length or depth%s"

func (a *arrayReader) Word(index []int, word []byte) {
	if a.Problem != nil {
		return
	}
	if a.Shape == nil {
		a.Shape = make(field.Shape, len(index))
	}
	switch number, err := decimal.Parse(string(word)); {
	case err != nil:
		a.refuse(index, "is %.80[1]s%[3]s, which %[2]w", word, err)
	case len(index) != len(a.Shape):
		a.refuse(index, uneven)
	case len(a.Numbers) < a.room:
		a.Numbers = append(a.Numbers, number)
	}
}

func (a *arrayReader) Text(index []int, text string) {
	a.refuse(index, "is the text %.80q%s, and should be a number without quotes", text)
}

func (a *arrayReader) Object(index []int) {
	a.refuse(index, "is an object%s, and should be a number")
}

func (a *arrayReader) EndArray(index []int, length int) {
	switch depth := len(index); {
	case length == 0:
		a.refuse(index, "is an empty array%s")
	case depth >= len(a.Shape) || (a.Shape[depth] != 0 && a.Shape[depth] != length):
		a.refuse(index, uneven)
	default:
		a.Shape[depth] = length
	}
}

// refuse keeps the first problem. The format's last verb takes the index.
func (a *arrayReader) refuse(index []int, format string, args ...any) {
	if a.Problem == nil {
		at := ""
		if len(index) > 0 {
			at = fmt.Sprint(" at index ", index)
		}
		a.Problem = fmt.Errorf(format, append(args, at)...)
	}
}
