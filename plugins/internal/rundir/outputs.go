package rundir

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"
)

// errSyntax marks an outputs.json that is not a whole JSON object. Every
// proper prefix of a valid file has this error, since it lacks the last brace.
var errSyntax = errors.New(OutputsFile + " is not a complete JSON object")

// maxDepth bounds the nesting of outputs.json.
const maxDepth = 64

// ParseOutputs picks the wanted outputs from the text of outputs.json.
//
// encoding/json will not do. Simulators print words that JSON forbids (NaN, .5,
// 1.25D+03); such a number must be read, or be named in the reason, and under a
// key that nobody asked for it must not spoil the file.
func ParseOutputs(data []byte, wanted []Output) (map[string]field.Value, error) {
	s, arrays := scanner{data: data}, map[string]Array{}
	whole := s.object(func(key string) bool {
		var array *Array
		if slices.ContainsFunc(wanted, func(output Output) bool { return output.Name == key }) {
			array = &Array{}
		}
		ok := s.value(array, nil)
		if arrays[key] = (Array{}); array != nil {
			arrays[key] = *array
		}
		return ok
	})
	switch s.skipSpace(); {
	case len(bytes.TrimSpace(data)) == 0:
		return nil, fmt.Errorf("%w: it is empty", errSyntax)
	case !whole || len(s.data) > 0:
		read := len(data) - len(s.data)
		return nil, fmt.Errorf(`%w: it breaks off on line %d, at %q, and should look like {"name": 1.5}`,
			errSyntax, 1+bytes.Count(data[:read], []byte("\n")), bytes.TrimSpace(data[max(0, read-40):min(len(data), read+20)]))
	}
	return Collect(OutputsFile, arrays, wanted)
}

// A scanner reads JSON with any unquoted word for a number. Its methods return
// false at a fault in the syntax.
type scanner struct {
	data []byte // what is left
}

func (s *scanner) skipSpace() { s.data = bytes.TrimLeft(s.data, " \t\r\n") }

func (s *scanner) next(c byte) bool {
	s.skipSpace()
	return len(s.data) > 0 && s.data[0] == c
}

func (s *scanner) take(c byte) bool {
	found := s.next(c)
	if found {
		s.data = s.data[1:]
	}
	return found
}

// list reads items between brackets. It allows a comma after the last, as a
// printing loop leaves one.
func (s *scanner) list(opening, closing byte, item func() bool) bool {
	if !s.take(opening) {
		return false
	}
	for !s.take(closing) {
		if !item() || (!s.take(',') && !s.next(closing)) {
			return false
		}
	}
	return true
}

func (s *scanner) object(member func(key string) bool) bool {
	return s.list('{', '}', func() bool {
		key, ok := s.text()
		return ok && s.take(':') && member(key)
	})
}

func (s *scanner) text() (text string, ok bool) {
	if !s.next('"') {
		return "", false
	}
	for i := 1; i < len(s.data); i++ {
		switch s.data[i] {
		case '\\':
			i++
		case '"':
			// A path with bare backslashes is no reason to lose a result.
			if text = table.ToUTF8(string(s.data[1:i])); strings.Contains(text, `\`) {
				_ = json.Unmarshal(s.data[:i+1], &text)
			}
			s.data = s.data[i+1:]
			return text, true
		}
	}
	return "", false
}

// value reads any value into the array, or past it if that is nil. The index is
// its place in the enclosing arrays.
func (s *scanner) value(into *Array, index []int) bool {
	switch {
	case len(index) > maxDepth:
		return false
	case s.next('{'):
		into.refuse(index, "is an object%s, and should be a number")
		return s.object(func(string) bool { return s.value(nil, append(index, 0)) })
	case s.next('"'):
		text, ok := s.text()
		into.refuse(index, "is the text %.80q%s, and should be a number without quotes", text)
		return ok
	case s.next('['):
		inner := slices.Concat(index, []int{0})
		ok := s.list('[', ']', func() bool {
			ok := s.value(into, inner)
			inner[len(index)]++
			return ok
		})
		into.closeList(index, inner[len(index)])
		return ok
	}
	end := bytes.IndexAny(s.data, "{}[]:,\" \t\r\n")
	if end <= 0 {
		return false
	}
	into.add(index, s.data[:end])
	s.data = s.data[end:]
	return true
}

// refuse keeps the first problem. The format's last verb takes the index.
func (a *Array) refuse(index []int, format string, args ...any) {
	if a != nil && a.Problem == nil {
		at := ""
		if len(index) > 0 {
			at = fmt.Sprint(" at index ", index)
		}
		a.Problem = fmt.Errorf(format, append(args, at)...)
	}
}

const uneven = "has rows of unequal length or depth%s"

func (a *Array) add(index []int, word []byte) {
	if a == nil || a.Problem != nil {
		return
	}
	if a.Numbers == nil && a.Shape == nil {
		a.Shape = make(field.Shape, len(index))
	}
	number, err := table.ParseNumber(string(word))
	if a.Numbers = append(a.Numbers, number); err != nil {
		a.refuse(index, "is %.80[1]s%[3]s, which %[2]w", word, err)
	} else if len(index) != len(a.Shape) {
		a.refuse(index, uneven)
	}
}

func (a *Array) closeList(index []int, length int) {
	switch depth := len(index); {
	case a == nil:
	case length == 0:
		a.refuse(index, "is an empty array%s")
	case depth >= len(a.Shape) || (a.Shape[depth] != 0 && a.Shape[depth] != length):
		a.refuse(index, uneven)
	default:
		a.Shape[depth] = length
	}
}
