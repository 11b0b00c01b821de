package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/xuri/excelize/v2"
)

// A workbook is read into memory, so its size is bounded, packed and unpacked.
const maxWorkbookSize, maxUnpackedSize = 64 << 20, 512 << 20

// openWorkbook returns the lines, as CSV, of the sheet that has the most of the names.
func openWorkbook(source io.Reader, names []string) (best *lineSource, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			best, err = nil, fmt.Errorf("the workbook is damaged (%v); save it again, or as CSV", cause)
		}
	}()
	data, err := io.ReadAll(io.LimitReader(source, maxWorkbookSize+1))
	if err != nil {
		return nil, err
	} else if len(data) > maxWorkbookSize {
		return nil, fmt.Errorf("the workbook is over %d MB, which is the limit; save its table as CSV", maxWorkbookSize>>20)
	}
	// Raw values have all their digits, whatever the cell's format shows.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnpackedSize})
	if err != nil {
		return nil, fmt.Errorf("it cannot be read as an .xlsx workbook (%w); save the table as .xlsx or CSV", err)
	}
	defer book.Close()
	most, sheets := -1, []string(nil)
	for _, sheet := range book.GetSheetList() {
		text, err := sheetText(book, sheet)
		var lines *lineSource
		if err == nil {
			lines, err = scanLines(strings.NewReader(text))
		}
		if err != nil {
			return nil, fmt.Errorf("the sheet %q: %w", sheet, err)
		}
		if matches := findHeader(lines.ahead, names).matches; matches > most {
			best, most, sheets = lines, matches, []string{sheet}
		} else if matches == most {
			sheets = append(sheets, sheet)
		}
	}
	switch {
	case best == nil:
		return nil, errors.New("it is not an .xlsx workbook; save the table as .xlsx or CSV")
	case len(sheets) > 1 && most > 0:
		return nil, fmt.Errorf("the sheets %q all have these columns; save one of them as a file of its own", sheets)
	}
	return best, nil
}

// sheetText writes a line for each row, so that errors give the sheet's row numbers.
func sheetText(book *excelize.File, sheet string) (string, error) {
	rows, err := book.Rows(sheet)
	if err != nil {
		return "", err
	}
	defer rows.Close()
	var text strings.Builder
	quoted, width := strings.NewReplacer(`"`, `""`, "\n", " ", "\r", " "), 0
	for rows.Next() {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return "", err
		}
		for i, cell := range cells {
			if strings.ContainsAny(cell, ",\"\r\n") {
				cells[i] = `"` + quoted.Replace(cell) + `"`
			}
		}
		// A row stops at its last value, and the cells after that are empty.
		width = max(width, len(cells))
		text.WriteString(strings.Join(cells, ",") + strings.Repeat(",", max(0, width-max(len(cells), 1))) + "\n")
		if text.Len() > maxUnpackedSize {
			return "", errors.New("it is too large; save its table as CSV")
		}
	}
	return text.String(), rows.Error()
}
