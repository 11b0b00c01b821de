package rundir

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"sync"
)

// How much of the end of a log is worth showing.
const tailBytes, tailLines = 2048, 15

// GapMark stands where a log has been cut.
const GapMark = "\n[codriver dropped output here, to stay within simulator.log_limit]\n"

// A Log is StdoutFile or StderrFile. Past its limit it keeps its first quarter
// and its latest lines, which are where causes and results are found.
type Log struct {
	mutex       sync.Mutex
	file        *os.File
	folder      *Folder
	size, limit int64
	// Dropping, if not nil, is shown each part that is about to be cut out.
	Dropping func(io.Reader)
}

// OpenLog opens a log for writing. A limit of 0 is none.
func (f *Folder) OpenLog(name string, limit int64) (*Log, error) {
	file, err := f.root.OpenFile(name, os.O_RDWR|os.O_CREATE, 0o666)
	return &Log{file: file, folder: f, limit: limit}, f.noteFull(err)
}

// Close closes the file.
func (l *Log) Close() { _ = l.file.Close() }

func (l *Log) Write(data []byte) (written int, err error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for written < len(data) && err == nil {
		part := data[written:]
		if l.limit > 0 {
			part = part[:min(int64(len(part)), l.limit/4)]
		}
		if l.limit > 0 && l.size+int64(len(part)) > l.limit {
			err = l.cut()
		}
		n, writeErr := l.file.WriteAt(part, l.size)
		l.size, written, err = l.size+int64(n), written+n, errors.Join(err, writeErr)
	}
	return written, l.folder.noteFull(err)
}

// cut moves the last quarter down to just after the first. Both are cut at line
// ends, so that no part of a number can pass for a whole one.
func (l *Log) cut() error {
	const reach = 4096 // of the search for a line end
	head, tail := l.limit/4, l.size-l.limit/4
	window := make([]byte, min(reach, head))
	if _, err := l.file.ReadAt(window, head-int64(len(window))); err != nil {
		return err
	}
	if end := bytes.LastIndexByte(window, '\n'); end >= 0 {
		head -= int64(len(window) - end)
	}
	if _, err := l.file.ReadAt(window, tail); err != nil {
		return err
	}
	tail += int64(bytes.IndexByte(window, '\n') + 1)
	if l.Dropping != nil {
		l.Dropping(io.NewSectionReader(l.file, head, tail-head))
	}
	moved, err := io.Copy(io.NewOffsetWriter(l.file, head), io.MultiReader(strings.NewReader(GapMark), io.NewSectionReader(l.file, tail, l.size-tail)))
	l.size = head + moved
	return errors.Join(err, l.file.Truncate(l.size))
}

// Remark adds a line of codriver's own to the simulator's standard error, if it can.
func (f *Folder) Remark(text string) {
	if file, err := f.root.OpenFile(StderrFile, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666); err == nil {
		_, _ = file.WriteString("[codriver: " + text + "]\n")
		_ = file.Close()
	}
}

// Tail returns the last lines of a log, or nothing if it cannot be read.
func (f *Folder) Tail(name string) string { return tail(f.open(name)) }

// TailOf is Tail for a path.
func TailOf(path string) string { return tail(os.Open(path)) }

func tail(file *os.File, err error) string {
	if err != nil {
		return ""
	}
	defer file.Close()
	// Seeking fails on a shorter file, which is then read from its start.
	_, _ = file.Seek(-tailBytes, io.SeekEnd)
	var last TailWriter
	_, _ = io.CopyN(&last, file, tailBytes)
	return last.String()
}

// A TailWriter keeps the last lines of what it is given.
type TailWriter struct {
	data []byte
}

func (w *TailWriter) Write(data []byte) (int, error) {
	w.data = append(w.data, data...)
	w.data = w.data[max(0, len(w.data)-tailBytes):]
	return len(data), nil
}

func (w *TailWriter) String() string {
	lines := strings.Split(strings.TrimSpace(strings.ToValidUTF8(string(w.data), "\uFFFD")), "\n")
	return strings.Join(lines[max(0, len(lines)-tailLines):], "\n")
}
