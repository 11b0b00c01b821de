package table

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/codriver-sim/codriver/internal/decimal"
)

// A Writer writes a CSV table that spreadsheets open safely.
type Writer struct {
	csv   *csv.Writer
	cells []string
}

// NewWriter starts a table with its header.
func NewWriter(w io.Writer, header []string) *Writer {
	writer := &Writer{csv: csv.NewWriter(w)}
	for _, name := range header {
		writer.Add(name)
	}
	writer.EndRow()
	return writer
}

// Add appends cells to the row: each a float64, an int, a string, or nil for
// an empty cell.
func (w *Writer) Add(values ...any) {
	for _, value := range values {
		switch value := value.(type) {
		case int:
			w.cells = append(w.cells, strconv.Itoa(value))
		case string:
			w.cells = append(w.cells, guard(value))
		default:
			w.cells = append(w.cells, decimal.FormatValue(value))
		}
	}
}

// EndRow writes the row. Flush reports a failure.
func (w *Writer) EndRow() {
	_ = w.csv.Write(w.cells)
	w.cells = w.cells[:0]
}

// Flush writes what is buffered, and returns the first error of any write.
func (w *Writer) Flush() error {
	w.csv.Flush()
	return w.csv.Error()
}

// formula reports whether a spreadsheet would evaluate the text, once any
// leading apostrophes are gone.
func formula(text string) bool {
	text = strings.TrimLeft(text, "'")
	return text != "" && strings.ContainsRune("=+-@\t\r", rune(text[0]))
}

// guard keeps text from being evaluated, with the apostrophe that
// spreadsheets use for that. unguard is its inverse.
func guard(text string) string {
	if formula(text) {
		return "'" + text
	}
	return text
}

func unguard(text string) string {
	if formula(text) {
		return strings.TrimPrefix(text, "'")
	}
	return text
}
