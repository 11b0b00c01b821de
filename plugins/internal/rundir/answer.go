package rundir

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"
)

// maxAnswerSize bounds the memory that a runaway simulator can cost.
const maxAnswerSize = 256 << 20

// An Answer is what a simulator left in its folder: outputs, or why there are none.
type Answer struct {
	Outputs map[string]field.Value
	Err     error
	// Declared is set if the simulator itself said that it failed.
	Declared bool
	// Partial is set if the file may be only the start of what is being written.
	Partial bool
	// Size and Modified tell whether the file has changed since another look.
	Size     int64
	Modified time.Time
}

// Answer reads "failed" or else outputs.json. It returns nil if there is
// neither, and an error if one is there and the system will not read it.
func (f *Folder) Answer(wanted []Output) (*Answer, error) {
	for _, name := range []string{FailedFile, OutputsFile} {
		answer, data, err := f.readAnswer(name)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			return nil, err
		case data == nil: // the answer says why
		case name == FailedFile:
			reason := cmp.Or(OneLine(string(data)), `the simulator left a file "failed" with no reason in it`)
			answer.Err, answer.Declared, answer.Partial = errors.New(reason), true, !bytes.HasSuffix(data, []byte("\n"))
		default:
			answer.Outputs, answer.Err = parseOutputs(data, wanted)
			answer.Partial = errors.Is(answer.Err, errSyntax)
		}
		return answer, nil
	}
	return nil, nil
}

func (f *Folder) readAnswer(name string) (*Answer, []byte, error) {
	const flags = os.O_RDONLY | syscall.O_NONBLOCK // a named pipe must not hang the caller
	file, err := f.root.OpenFile(name, flags, 0)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		// The file may be a link to somewhere outside the folder.
		file, err = os.OpenFile(filepath.Join(f.Path(), name), flags, 0)
	}
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, nil, err
	}
	answer := &Answer{Size: info.Size(), Modified: info.ModTime()}
	switch {
	case !info.Mode().IsRegular():
		answer.Err = fmt.Errorf("%s is not a regular file", name)
	case info.Size() > maxAnswerSize:
		answer.Err = fmt.Errorf("%s has %d MB, and the limit is %d", name, info.Size()>>20, maxAnswerSize>>20)
	default:
		data, err := io.ReadAll(table.Decode(io.LimitReader(file, maxAnswerSize)))
		return answer, data, err
	}
	return answer, nil, nil
}

// OneLine makes a simulator's text fit for a table cell or a log line.
func OneLine(text string) string {
	const limit = 500
	text = strings.Join(strings.Fields(fmt.Sprintf("%.*s", 8*limit, text)), " ")
	if short := fmt.Sprintf("%.*s", limit, text); short != text {
		text = short + "…"
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}
