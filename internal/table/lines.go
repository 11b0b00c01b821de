package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

const (
	maxLineSize = 1 << 20
	// The first lines, which show what kind of table it is, are read ahead up to these limits.
	sampleLines, sampleSize = 2000, 4 << 20
)

var errLongLine = fmt.Errorf("a line is over %d MB long, which is the limit; give each run, or each node of a field, a row", maxLineSize>>20)

// A lineSource gives a table's lines as UTF-8, without their ends.
type lineSource struct {
	scanner *bufio.Scanner // nil for a sheet, whose lines are all ahead
	ahead   []string
	number  int // of the last line that next gave
}

// sheet reports whether the lines are a workbook's rows, as CSV. Its cells have
// their places, so a row may be longer or shorter than the header.
func (s *lineSource) sheet() bool { return s.scanner == nil }

func (s *lineSource) dialects() []dialect {
	if s.sheet() {
		return []dialect{','}
	}
	return dialects
}

// openLines reads ahead. A workbook's lines are those of the sheet that has the
// most of the names.
func openLines(source io.Reader, names []string) (*lineSource, error) {
	buffered := bufio.NewReader(source)
	switch start, _ := buffered.Peek(4); {
	case IsWorkbook(start):
		return openWorkbook(buffered, names)
	case string(start) == "\xd0\xcf\x11\xe0":
		return nil, errors.New("it is an .xls or a password-protected workbook; save it as plain .xlsx or CSV")
	}
	s := &lineSource{scanner: bufio.NewScanner(Decode(buffered))}
	s.scanner.Buffer(nil, maxLineSize)
	s.scanner.Split(splitLines)
	return s, s.readAhead()
}

func (s *lineSource) readAhead() error {
	for size := 0; len(s.ahead) < sampleLines && size < sampleSize; {
		line, err := s.scan()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		s.ahead, size = append(s.ahead, line), size+len(line)
	}
	return nil
}

// sample returns the lines that come next.
func (s *lineSource) sample() []string { return s.ahead[:min(len(s.ahead), sampleLines)] }

func (s *lineSource) next() (line string, err error) {
	if s.number++; len(s.ahead) == 0 {
		return s.scan()
	}
	line, s.ahead = s.ahead[0], s.ahead[1:]
	return line, nil
}

func (s *lineSource) scan() (string, error) {
	if s.sheet() {
		return "", io.EOF
	}
	switch ok, err := s.scanner.Scan(), s.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return "", errLongLine
	case err != nil:
		return "", err
	case !ok:
		return "", io.EOF
	case bytes.IndexByte(s.scanner.Bytes(), 0) >= 0:
		return "", errors.New("this is not text; save the table as CSV or .xlsx")
	}
	// Where files were joined, each has brought its byte-order mark.
	return strings.TrimPrefix(ToUTF8(s.scanner.Text()), "\ufeff"), nil
}

// splitLines ends a line at LF, CRLF or a bare CR.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, _ error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0 || (data[end] == '\r' && end+1 == len(data) && !atEOF):
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}
