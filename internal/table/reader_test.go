package table

import (
	"archive/zip"
	"bytes"
	stdcmp "cmp"
	"errors"
	"io"
	"io/fs"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"
)

var headings = []Heading{{Name: "flow rate", Unit: "m³/s"}, {Name: "alloy", Text: true}, {Name: "y"}}

// read returns the wanted columns of each row.
func read(text string) (rows [][]any, _ error) {
	r, err := NewReader("t", strings.NewReader(text), headings)
	if err != nil {
		return nil, err
	}
	var columns [3]int
	for i, heading := range headings {
		if columns[i], err = r.Column(heading.Name); err != nil {
			return nil, err
		}
	}
	for {
		cells, err := r.Next()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		flow, flowErr := r.Number(cells[columns[0]])
		y, yErr := r.Number(cells[columns[2]])
		if err := errors.Join(flowErr, yErr); err != nil {
			return nil, r.Errorf("%v", err)
		}
		rows = append(rows, []any{flow, cells[columns[1]], y})
	}
}

func workbook(t testing.TB, sheets ...[][]any) string {
	t.Helper()
	book := excelize.NewFile()
	defer book.Close()
	rounded, _ := book.NewStyle(&excelize.Style{NumFmt: 1})
	for i, rows := range sheets {
		name := string(rune('A' + i))
		_, err := book.NewSheet(name)
		for j, row := range rows {
			cell, _ := excelize.CoordinatesToCellName(2, j+2)
			err = errors.Join(err, book.SetSheetRow(name, cell, &row))
		}
		if err := errors.Join(err, book.SetCellStyle(name, "A1", "F9", rounded)); err != nil {
			t.Fatal(err)
		}
	}
	buffer, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return buffer.String()
}

var (
	want  = [][]any{{0.5, "Émail", 1250.0}, {-2.25e-8, "steel", 1.125}}
	sheet = [][]any{{"Runs of May"}, {"flow rate", "alloy", "y", "note"}, want[0], want[1]}
)

// forms returns the table of want in each form that users bring.
func forms(t testing.TB) map[string]string {
	const clean = "flow rate,alloy,y\n0.5,Émail,1250\n-2.25e-8,steel,1.125\n"
	const rows = "\n0.5,Émail,1250\n-2.25e-8,steel,1.125\n"
	encode := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(clean, ",", "\t"))
		return text
	}
	return map[string]string{
		"clean":                    clean,
		"decimal commas":           "sep=;\nflow rate;alloy;y\n0,5;Émail;1250\n-2,25E-08;steel;1,125\n",
		"semicolons with points":   strings.ReplaceAll(clean, ",", ";"),
		"quoted decimal commas":    "flow rate,alloy,y\n\"0,5\",Émail,\"1.250,0\"\n\"-2,25e-8\",steel,\"1,125\"\n",
		"grouped thousands":        "flow rate,alloy,y\n0.5,Émail,\"1,250\"\n−2.25e-8,steel,1.125\n",
		"tabs":                     strings.ReplaceAll(clean, ",", "\t"),
		"aligned":                  "  flow rate   alloy      y\n  ---------   -----  -----\n        0.5   Émail   1250\n   -2.25e-8   steel  1.125\n",
		"byte-order mark":          "\ufeff" + clean,
		"UTF-16":                   encode(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16, big-endian":       encode(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 without a mark":    encode(unicode.LittleEndian, unicode.IgnoreBOM),
		"Windows-1252":             "flow rate [m\xb3/s],alloy,y" + strings.Replace(rows, "É", "\xc9", 1),
		"CRLF":                     strings.ReplaceAll(clean, "\n", "\r\n"),
		"bare CR":                  strings.TrimSpace(strings.ReplaceAll(clean, "\n", "\r")),
		"title and comments":       "Study of y against flow rate, 2026\n# flow rate, alloy, y are \"below\n\n" + clean + "# the end\n",
		"NumPy":                    "# flow_rate alloy y\n5.000000000000000000e-01 Émail 1.250000000000000000e+03\n-2.25e-08 steel 1.125e+00\n",
		"empty rows":               strings.ReplaceAll(clean, "\n", "\n,,\n \n"),
		"case, spaces and units":   " Flow Rate (m3/s) , ALLOY,Y [mm]" + rows,
		"a row of units":           "flow rate,alloy,y\n[m^3/s],,[mm]" + rows,
		"units between blanks":     "FlowRate [m3/s] alloy y (N m)\n0.5 Émail 1250\n-2.25e-8 steel 1.125\n",
		"order and extra ones":     "note,y,Y2,alloy,flow rate,\n\"a, \"\"b\"\"\nc\",1250,7,Émail,0.5\n,1.125,7,steel,-2.25e-8,,\n",
		"R's write.csv":            "\"\",\"flow rate\",\"alloy\",\"y\"\n\"1\",0.5,\"Émail\",1250\n\"2\",-2.25e-08,\"steel\",1.125\n",
		"R's write.table":          "\"flow rate\" \"alloy\" \"y\"\n\"1\" 0.5 \"Émail\" 1250\n\"2\" -2.25e-08 \"steel\" 1.125\n",
		"R's bare row names":       "flow rate,alloy,y\n1,0.5,Émail,1250\n2,-2.25e-8,steel,1.125\n",
		"Dakota":                   "%eval_id interface      flow_rate   alloy       y \n1        NO_ID    0.5 Émail 1250 \n2        NO_ID -2.25e-08 steel 1.125 \n",
		"Fortran":                  "flow rate,alloy,y\n.5D0,Émail,1.25D+03\n-0.225-007,steel,1.125\n",
		"joined files":             "flow rate,alloy,y\n0.5,Émail,1250\n\ufeffflow rate,alloy,y\n-2.25e-8,steel,1.125\n",
		"a remark on the names":    "flow rate,alloy,y\n# flow_rate alloy y are as measured" + rows,
		"blanks in other cells":    "run id  flow_rate  alloy  y  note\n1  0.5  Émail  1250  a first try\n2  -2.25e-8  steel  1.125  good\n",
		"UTF-16, big and unmarked": encode(unicode.BigEndian, unicode.IgnoreBOM),
		"two encodings in a line":  "flow rate,alloy,y,note\n0.5,Émail,1250,20 \xb0C\n-2.25e-8,steel,1.125,\n",
		"bars":                     strings.ReplaceAll(clean, ",", " | "),
		"notes beside a sheet":     workbook(t, [][]any{{"flow rate", "alloy", "y"}, append(want[0][:3:3], 7), append(want[1][:3:3], 8)}),
		"a workbook":               workbook(t, [][]any{{"y is on the next sheet"}}, sheet),
	}
}

func TestEveryFormGivesTheSameValues(t *testing.T) {
	for name, text := range forms(t) {
		if got, err := read(text); err != nil || !cmp.Equal(got, want) {
			t.Errorf("%s gave %v, %v", name, got, err)
		}
		if got, err := wholeColumn(text, "y", 0); err != nil || !cmp.Equal(got, []float64{1250, 1.125}) {
			t.Errorf("%s, as a simulator's file, gave %v, %v", name, got, err)
		}
	}
}

func TestDoubtsAndFaultsNameTheirCause(t *testing.T) {
	const header = "flow rate,alloy,y\n"
	for text, want := range map[string]string{
		"":                                "t: the table is empty",
		"\n0.5,steel,1\n":                 "t:2: no line names the columns",
		"flow rate,alloy,z\n":             `t:1: no column is named "y"; the header has flow rate, alloy, z`,
		"flow rate,alloy,y [m],y [mm]\n":  `two columns could be "y"`,
		"flow rate [l/min],alloy,y\n":     "not in the campaign's unit m³/s",
		header + "(l/min),,\n":            "t:2: the column \"flow rate\" is in l/min",
		header + "1,a,2\n\n1,a,2,5\n":     "t:4: the row has 4 cells",
		header + "0,5,steel,1\n":          "t:2: the row has 4 cells",
		header + "1,5,a,2\n2,5,a,3\n":     "t:2: the row has 4 cells",
		header + "0.5,1,2,3\n0.7,1,2,3\n": "t:2: the row has 4 cells",
		"#step alloy y flow_rate\n10 1 a 2 3\n20 1 a 2 3\n": "t:2: the row has 5 cells",
		"step alloy y flow_rate\n1 1 a 2 3\n2 1 a 2 3\n":    "t:2: the row has 5 cells",
		header + "1,a,2\n1,a":                               "t:3: column 3 is missing: the row has 2 cells",
		header + "1,\"a,2\n1,a,2\n":                         "t:2: a quote opens here",
		"flow rate\talloy\ty\n1\ta\t1,250\n":                "t:2: could be 1.250 or 1250",
		"flow rate;alloy;y\n0,5;a;1.250\n":                  "t:2: could be 1.250 or 1250",
		header + strings.Repeat("1", 2<<20):                 "over 1 MB long",
		"\x89PNG\r\n\x1a\n\x00\x00":                         "not text",
		"\xd0\xcf\x11\xe0":                                  ".xls",
		workbook(t, sheet)[:500]:                            "cannot be read as an .xlsx",
		workbook(t, sheet, sheet):                           `the sheets ["A" "B"] all have these columns`,
		workbook(t, append(sheet[:4:4], []any{1})):          "t:6: is empty",
	} {
		if got, err := read(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q gave %v, %v", text, got, err)
		}
	}
}

// A table of points has only some of the campaign's names, and may have one column.
func TestTableWithFewOfTheNames(t *testing.T) {
	for name, text := range map[string]string{
		"joined files":   "x\n1.5\nx\n2.5\n",
		"a footer":       "x\n1.5\n2.5\n# x is in metres\n",
		"a fuller one":   "x\n1.5\n2.5\n# for y against x\n",
		"decimal commas": "x\n1,5\n2,5\n",
		"R's row names":  "\"x\"\n\"1\" 1.5\n\"2\" 2.5\n",
		"settings above": "x = 3\nsteps = 10\nstep x z\n1 1.5 0\n2 2.5 0\n",
	} {
		r, err := NewReader("t", strings.NewReader(text), []Heading{{Name: "x"}, {Name: "y"}})
		if err != nil {
			t.Fatal(err)
		}
		column, _ := r.Column("x")
		var got []float64
		for cells, err := r.Next(); err == nil; cells, err = r.Next() {
			number, _ := r.Number(cells[column])
			got = append(got, number)
		}
		if !cmp.Equal(got, []float64{1.5, 2.5}) {
			t.Errorf("%s gave %v", name, got)
		}
	}
}

func TestChoiceMayLookLikeAComment(t *testing.T) {
	if got, err := read("alloy,flow rate,y\n#2,1,2\n# a remark\n"); err != nil || !cmp.Equal(got, [][]any{{1.0, "#2", 2.0}}) {
		t.Error(got, err)
	}
}

func TestWorkbookThatInflatesIsRefused(t *testing.T) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	part, _ := archive.Create("xl/worksheets/sheet1.xml")
	_, err := part.Write(make([]byte, inflationFrom+1))
	if err := errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	for want, text := range map[string]string{
		"unpacks to 16 MB": packed.String(),
		"over 1 MB long":   workbook(t, [][]any{slices.Repeat([]any{strings.Repeat("a", 30000)}, 40)}),
	} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

// checkAnyText reads a file in every way, of which each must give finite numbers or an Error.
func checkAnyText(t *testing.T, text string) {
	rows, err := read(text)
	numbers, nameErr := wholeColumn(text, "y", 0)
	byPosition, positionErr := wholeColumn(text, "", 2)
	for _, err := range []error{err, nameErr, positionErr} {
		if err != nil && !errors.As(err, new(*Error)) {
			t.Errorf("a bare error: %v", err)
		}
	}
	if (nameErr == nil) != (len(numbers) > 0) || (positionErr == nil) != (len(byPosition) > 0) {
		t.Errorf("a column gave %v, %v and %v, %v", numbers, nameErr, byPosition, positionErr)
	}
	for _, row := range rows {
		numbers = append(numbers, row[0].(float64), row[2].(float64))
	}
	for _, number := range append(numbers, byPosition...) {
		if math.IsNaN(number) || math.IsInf(number, 0) {
			t.Errorf("%v became data", number)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add("# title\nflow rate [m3/s];alloy;y\r\n1;\"0,5\";a;1.250,5\r2;1D3;b;\n")
	for _, text := range forms(f) {
		if !strings.HasPrefix(text, "PK") {
			f.Add(text)
		}
	}
	for _, layout := range solverLayouts {
		f.Add(strings.ReplaceAll(layout.text, stdcmp.Or(layout.column.Name, "y"), "y"))
	}
	f.Fuzz(checkAnyText)
}

// FuzzWorkbook changes the XML, since the archive's checksums would stop any other change.
func FuzzWorkbook(f *testing.F) {
	f.Add(`<row r="2"><c t="s"><v>0</v></c><c t="inlineStr"><is><t>alloy</t></is></c><c r="D2" t="s"><v>1</v></c></row><row><c><v>0.5</v></c><c t="b"><v>1</v></c><c r="D3"><f>A3</f><v>1e3</v></c></row>`,
		`<si><t>flow rate</t></si><si><r><t>y</t></r></si>`)
	const relationships = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">`
	f.Fuzz(func(t *testing.T, rows, texts string) {
		var packed bytes.Buffer
		archive := zip.NewWriter(&packed)
		for name, content := range map[string]string{
			"_rels/.rels":                relationships + `<Relationship Id="r" Type="` + excelize.SourceRelationshipOfficeDocument + `" Target="xl/workbook.xml"/></Relationships>`,
			"xl/workbook.xml":            `<workbook xmlns="` + excelize.NameSpaceSpreadSheet.Value + `" xmlns:r="` + excelize.SourceRelationship.Value + `"><sheets><sheet name="A" sheetId="1" r:id="r"/></sheets></workbook>`,
			"xl/_rels/workbook.xml.rels": relationships + `<Relationship Id="r" Target="worksheets/sheet1.xml"/></Relationships>`,
			"xl/worksheets/sheet1.xml":   "<worksheet><sheetData>" + rows + "</sheetData></worksheet>",
			"xl/sharedStrings.xml":       `<sst xmlns="` + excelize.NameSpaceSpreadSheet.Value + `">` + texts + "</sst>",
		} {
			part, _ := archive.CreateHeader(&zip.FileHeader{Name: name})
			_, _ = io.WriteString(part, content)
		}
		if err := archive.Close(); err != nil {
			t.Fatal(err)
		}
		checkAnyText(t, packed.String())
	})
}

func TestFormulaThatWasNeverCalculatedIsRefused(t *testing.T) {
	for _, test := range []struct {
		stored      any
		onLoad      bool
		cell, wants string
	}{
		{nil, false, "C2", "never calculated"},
		{0, true, "C2", "never calculated"},
		{0, false, "C2", ""},
		{2.5, true, "C2", ""},
		{nil, true, "D2", ""}, // in a column that is not read
	} {
		book := excelize.NewFile()
		err := errors.Join(book.SetSheetRow("Sheet1", "A1", &[]any{"flow rate", "alloy", "y", "note"}),
			book.SetSheetRow("Sheet1", "A2", &[]any{0.5, "steel", 1}), book.SetCellValue("Sheet1", test.cell, test.stored),
			book.SetCellFormula("Sheet1", test.cell, "A2*5"), book.SetCalcProps(&excelize.CalcPropsOptions{FullCalcOnLoad: &test.onLoad}))
		saved, saveErr := book.WriteToBuffer()
		if err := errors.Join(err, saveErr); err != nil {
			t.Fatal(err)
		}
		got, err := read(withoutTextType(t, saved.Bytes()))
		if (err == nil) != (test.wants == "") || (err != nil && !strings.Contains(err.Error(), test.wants)) {
			t.Errorf("%+v gave %v, %v", test, got, err)
		}
	}
}

// withoutTextType makes formulas numeric, as other libraries than excelize write them.
func withoutTextType(t *testing.T, packed []byte) string {
	t.Helper()
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	writer := zip.NewWriter(&out)
	for _, part := range archive.File {
		content, _ := fs.ReadFile(archive, part.Name)
		copied, _ := writer.Create(part.Name)
		_, _ = copied.Write(bytes.ReplaceAll(content, []byte(` t="str"`), nil))
	}
	if err := writer.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}
