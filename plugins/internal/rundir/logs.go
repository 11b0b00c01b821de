package rundir

import (
	"io"
	"os"
	"strings"
)

// How much of the end of a log is worth showing.
const tailBytes, tailLines = 2048, 15

// OpenLog opens StdoutFile or StderrFile for appending.
func (f *Folder) OpenLog(name string) (*os.File, error) {
	return f.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
}

// Tail returns the last lines of a log, or nothing if it cannot be read.
func (f *Folder) Tail(name string) string {
	file, err := f.root.Open(name)
	if err != nil {
		return ""
	}
	defer file.Close()
	// Seeking fails on a shorter file, which is then read from its start.
	_, _ = file.Seek(-tailBytes, io.SeekEnd)
	var tail TailWriter
	_, _ = io.CopyN(&tail, file, tailBytes)
	return tail.String()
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
