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
	"github.com/codriver-sim/codriver/plugins/internal/laxjson"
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
		data, info, err := f.read(name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if info == nil {
			return nil, err
		}
		answer := &Answer{Size: info.Size(), Modified: info.ModTime(), Err: err}
		if err == nil && name == FailedFile {
			answer.Err, answer.Declared, answer.Partial = declared(data), true, !bytes.HasSuffix(data, []byte("\n"))
		} else if err == nil {
			answer.Outputs, answer.Err = ParseOutputs(data, wanted)
			answer.Partial = errors.Is(answer.Err, laxjson.ErrSyntax)
		}
		return answer, nil
	}
	return nil, nil
}

// Declared returns the reason in the file "failed", or nil if there is none.
func (f *Folder) Declared() error {
	if data, info, _ := f.read(FailedFile); info != nil {
		return declared(data)
	}
	return nil
}

func declared(reason []byte) error {
	return errors.New(cmp.Or(OneLine(table.ToUTF8(string(reason))), `the simulator left a file "failed" with no reason in it`))
}

// Read returns a file that the simulator wrote, as UTF-8.
func (f *Folder) Read(name string) ([]byte, error) {
	data, _, err := f.read(name)
	return data, err
}

// ReadEnd returns at most so many of a file's last bytes, or nothing if it cannot be read.
func (f *Folder) ReadEnd(name string, most int64) []byte {
	file, err := f.open(name)
	if err != nil {
		return nil
	}
	defer file.Close()
	// Seeking fails on a shorter file, which is then read from its start.
	_, _ = file.Seek(-most, io.SeekEnd)
	data, _ := io.ReadAll(table.Decode(io.LimitReader(file, most)))
	return data
}

func (f *Folder) open(name string) (*os.File, error) {
	const flags = os.O_RDONLY | syscall.O_NONBLOCK // a named pipe must not hang the caller
	file, err := f.root.OpenFile(name, flags, 0)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		// The file may be a link to somewhere outside the folder.
		return os.OpenFile(filepath.Join(f.Path(), name), flags, 0)
	}
	return file, err
}

// read returns no information if the system is at fault, and not the file.
func (f *Folder) read(name string) ([]byte, fs.FileInfo, error) {
	file, err := f.open(name)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, nil, err
	case !info.Mode().IsRegular():
		return nil, info, fmt.Errorf("%s is not a regular file", name)
	case info.Size() > maxAnswerSize:
		return nil, info, fmt.Errorf("%s has %d MB, and the limit is %d; have the command cut out what matters", name, (info.Size()-1)>>20+1, maxAnswerSize>>20)
	}
	data, err := io.ReadAll(table.Decode(io.LimitReader(file, maxAnswerSize)))
	if err != nil {
		return nil, nil, err
	}
	return data, info, nil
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
