package table

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/codriver-sim/codriver/internal/decimal"
)

var errFormula = fmt.Errorf("%w, but a formula that was never calculated; open the table in a spreadsheet program, "+
	"recalculate it, and save it again", decimal.ErrNotNumber)

// A formulaMarker finds the formulas that a library has written, and no spreadsheet
// program has calculated. openpyxl leaves them without a value. XlsxWriter gives them a
// 0, and asks for the workbook to be calculated when it is opened.
type formulaMarker struct {
	book       *excelize.File
	zeroIsNone bool
}

var formulaTag = regexp.MustCompile(`^(\w+:)?f[ >]`)

// newFormulaMarker returns nil for a workbook without formulas, since to ask for a
// cell's formula loads its whole sheet.
func newFormulaMarker(book *excelize.File, packed []byte) *formulaMarker {
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil || !slices.ContainsFunc(archive.File, hasFormula) {
		return nil
	}
	options, err := book.GetCalcProps()
	return &formulaMarker{book: book, zeroIsNone: err == nil && options.FullCalcOnLoad != nil && *options.FullCalcOnLoad}
}

func hasFormula(part *zip.File) bool {
	if !strings.Contains(part.Name, "worksheets/") {
		return false
	}
	content, err := part.Open()
	if err != nil {
		return false
	}
	defer content.Close()
	for tags := bufio.NewReader(content); ; {
		if _, err := tags.ReadSlice('<'); err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return false
		}
		if start, _ := tags.Peek(8); formulaTag.Match(start) {
			return true
		}
	}
}

// mark puts the text of each such formula in its cell, which no reader takes for a value.
func (m *formulaMarker) mark(sheet string, row int, cells []string) error {
	for i := 0; m != nil && i < len(cells); i++ {
		if cells[i] != "" && (cells[i] != "0" || !m.zeroIsNone) {
			continue
		}
		address, err := excelize.CoordinatesToCellName(i+1, row)
		if err != nil {
			return err
		}
		formula, err := m.book.GetCellFormula(sheet, address)
		if err != nil {
			return err
		}
		// A formula may have been calculated, and have given an empty text.
		kind, _ := m.book.GetCellType(sheet, address)
		if formula != "" && (kind != excelize.CellTypeFormula || m.zeroIsNone) {
			cells[i] = "=" + formula
		}
	}
	return nil
}
