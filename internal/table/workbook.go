package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/xuri/excelize/v2"
)

// A workbook is read into memory, so its size is bounded: packed, unpacked, and as
// the text of the one sheet that is kept.
const maxWorkbookSize, maxUnpackedSize, maxSheetSize = 64 << 20, 512 << 20, 128 << 20

// A real sheet packs to a tenth or a twentieth, since each cell has its own address.
// Above inflationFrom bytes, a workbook may unpack to maxInflation times its size.
const maxInflation, inflationFrom = 100, 16 << 20

// IsWorkbook reports whether a file that starts so is to be read as a workbook.
func IsWorkbook(start []byte) bool { return bytes.HasPrefix(start, []byte("PK\x03\x04")) }

// openWorkbook returns the lines, as CSV, of the sheet that has the most of the names.
func openWorkbook(source io.Reader, names []string) (lines *lineSource, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			lines, err = nil, fmt.Errorf("the workbook is damaged (%v); save it again, or as CSV", cause)
		}
	}()
	data, err := io.ReadAll(io.LimitReader(source, maxWorkbookSize+1))
	if err != nil {
		return nil, err
	} else if len(data) > maxWorkbookSize {
		return nil, fmt.Errorf("the workbook is over %d MB, which is the limit; save its table as CSV", maxWorkbookSize>>20)
	}
	if err := checkUnpackedSize(data); err != nil {
		return nil, err
	}
	// Raw values have all their digits, whatever the cell's format shows.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnpackedSize})
	if err != nil {
		return nil, unreadable(err)
	}
	defer book.Close()
	sheet, err := chooseSheet(book, names)
	if err != nil {
		return nil, err
	}
	rows, err := readSheet(book, sheet, excelize.TotalRows, newFormulaMarker(book, data))
	return &lineSource{ahead: rows}, err
}

func unreadable(cause error) error {
	return fmt.Errorf("it cannot be read as an .xlsx workbook (%w); save the table as .xlsx or CSV", cause)
}

// checkUnpackedSize goes by the archive's directory, to which unpacking is held.
func checkUnpackedSize(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return unreadable(err)
	}
	size := 0.0
	for _, part := range archive.File {
		size += float64(part.UncompressedSize64)
	}
	if size > float64(min(maxUnpackedSize, max(inflationFrom, maxInflation*len(data)))) {
		return fmt.Errorf("the workbook unpacks to %.0f MB, and the limit is %d MB, or %d times its size; save its table as CSV",
			size/(1<<20), maxUnpackedSize>>20, maxInflation)
	}
	return nil
}

// chooseSheet returns the one with the most of the names or, without names, the first.
func chooseSheet(book *excelize.File, names []string) (string, error) {
	most, sheets := -1, []string(nil)
	for _, sheet := range book.GetSheetList() {
		rows, err := readSheet(book, sheet, headerLines+fitLines, nil)
		if err != nil {
			return "", err
		}
		if matches := findHeader(rows, names, []dialect{','}).matches; matches > most {
			most, sheets = matches, []string{sheet}
		} else if matches == most {
			sheets = append(sheets, sheet)
		}
	}
	switch {
	case sheets == nil:
		return "", errors.New("it is not an .xlsx workbook; save the table as .xlsx or CSV")
	case len(sheets) > 1 && most > 0:
		return "", fmt.Errorf("the sheets %q all have these columns; save one of them as a file of its own", sheets)
	}
	return sheets[0], nil
}

// readSheet returns a line for each of the first rows, empty ones too, so that errors
// give the sheet's row numbers. The marker may be nil.
func readSheet(book *excelize.File, sheet string, most int, formulas *formulaMarker) (lines []string, _ error) {
	fail := func(err error) ([]string, error) { return nil, fmt.Errorf("the sheet %q: %w", sheet, err) }
	rows, err := book.Rows(sheet)
	if err != nil {
		return fail(err)
	}
	defer rows.Close()
	for size := 0; len(lines) < most && rows.Next(); {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return fail(err)
		}
		if err := formulas.mark(sheet, len(lines)+1, cells); err != nil {
			return fail(err)
		}
		line, err := joinCells(cells)
		if err != nil {
			return fail(err)
		} else if size += len(line); size > maxSheetSize {
			return fail(fmt.Errorf("its text is over %d MB, which is the limit; save it as CSV", maxSheetSize>>20))
		}
		lines = append(lines, line)
	}
	if err := rows.Error(); err != nil {
		return fail(err)
	}
	return lines, nil
}

var cellQuoter = strings.NewReplacer(`"`, `""`, "\n", " ", "\r", " ")

// joinCells writes a row as CSV. Cells can share one text, so a short row of XML may
// make a line of any length.
func joinCells(cells []string) (string, error) {
	size := 0
	for i, cell := range cells {
		if size += len(cell) + 1; size > maxLineSize {
			return "", errLongLine
		} else if strings.ContainsAny(cell, ",\"\r\n") {
			cells[i] = `"` + cellQuoter.Replace(cell) + `"`
		}
	}
	return strings.Join(cells, ","), nil
}
