package table

import (
	"errors"
	"io"
	"math"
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

func workbook(t *testing.T, sheets ...[][]any) string {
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

func TestEveryFormGivesTheSameValues(t *testing.T) {
	const clean = "flow rate,alloy,y\n0.5,Émail,1250\n-2.25e-8,steel,1.125\n"
	const rows = "\n0.5,Émail,1250\n-2.25e-8,steel,1.125\n"
	encode := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(clean, ",", "\t"))
		return text
	}
	for name, text := range map[string]string{
		"clean":                  clean,
		"decimal commas":         "sep=;\nflow rate;alloy;y\n0,5;Émail;1250\n-2,25E-08;steel;1,125\n",
		"semicolons with points": strings.ReplaceAll(clean, ",", ";"),
		"quoted decimal commas":  "flow rate,alloy,y\n\"0,5\",Émail,\"1.250,0\"\n\"-2,25e-8\",steel,\"1,125\"\n",
		"grouped thousands":      "flow rate,alloy,y\n0.5,Émail,\"1,250\"\n−2.25e-8,steel,1.125\n",
		"tabs":                   strings.ReplaceAll(clean, ",", "\t"),
		"aligned":                "  flow rate   alloy      y\n  ---------   -----  -----\n        0.5   Émail   1250\n   -2.25e-8   steel  1.125\n",
		"byte-order mark":        "\ufeff" + clean,
		"UTF-16":                 encode(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16, big-endian":     encode(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 without a mark":  encode(unicode.LittleEndian, unicode.IgnoreBOM),
		"Windows-1252":           "flow rate [m\xb3/s],alloy,y" + strings.Replace(rows, "É", "\xc9", 1),
		"CRLF":                   strings.ReplaceAll(clean, "\n", "\r\n"),
		"bare CR":                strings.TrimSpace(strings.ReplaceAll(clean, "\n", "\r")),
		"title and comments":     "Study of y against flow rate, 2026\n# flow rate, alloy, y are \"below\n\n" + clean + "# the end\n",
		"NumPy":                  "# flow_rate alloy y\n5.000000000000000000e-01 Émail 1.250000000000000000e+03\n-2.25e-08 steel 1.125e+00\n",
		"empty rows":             strings.ReplaceAll(clean, "\n", "\n,,\n \n"),
		"case, spaces and units": " Flow Rate (m3/s) , ALLOY,Y [mm]" + rows,
		"a row of units":         "flow rate,alloy,y\n[m^3/s],,[mm]" + rows,
		"units between blanks":   "FlowRate [m3/s] alloy y (N m)\n0.5 Émail 1250\n-2.25e-8 steel 1.125\n",
		"order and extra ones":   "note,y,Y2,alloy,flow rate,\n\"a, \"\"b\"\"\nc\",1250,7,Émail,0.5\n,1.125,7,steel,-2.25e-8,,\n",
		"R's write.csv":          "\"\",\"flow rate\",\"alloy\",\"y\"\n\"1\",0.5,\"Émail\",1250\n\"2\",-2.25e-08,\"steel\",1.125\n",
		"R's write.table":        "\"flow rate\" \"alloy\" \"y\"\n\"1\" 0.5 \"Émail\" 1250\n\"2\" -2.25e-08 \"steel\" 1.125\n",
		"R's bare row names":     "flow rate,alloy,y\n1,0.5,Émail,1250\n2,-2.25e-8,steel,1.125\n",
		"Dakota":                 "%eval_id interface      flow_rate   alloy       y \n1        NO_ID    0.5 Émail 1250 \n2        NO_ID -2.25e-08 steel 1.125 \n",
		"Fortran":                "flow rate,alloy,y\n.5D0,Émail,1.25D+03\n-0.225-007,steel,1.125\n",
		"joined files":           "flow rate,alloy,y\n0.5,Émail,1250\n\ufeffflow rate,alloy,y\n-2.25e-8,steel,1.125\n",
		"a workbook":             workbook(t, [][]any{{"y is on the next sheet"}}, sheet),
	} {
		if got, err := read(text); err != nil || !cmp.Equal(got, want) {
			t.Errorf("%s gave %v, %v", name, got, err)
		}
	}
}

func TestDoubtsAndFaultsNameTheirCause(t *testing.T) {
	const header = "flow rate,alloy,y\n"
	for text, want := range map[string]string{
		"":                                         "t: the table is empty",
		"\n0.5,steel,1\n":                          "t:2: no line names the columns",
		"flow rate,alloy,z\n":                      `t:1: no column is named "y"; the header has flow rate, alloy, z`,
		"flow rate,alloy,y [m],y [mm]\n":           `two columns could be "y"`,
		"flow rate [l/min],alloy,y\n":              "not in the campaign's unit m³/s",
		header + "(l/min),,\n":                     "t:2: the column \"flow rate\" is in l/min",
		header + "1,a,2\n\n1,a,2,5\n":              "t:4: the row has 4 cells",
		header + "0,5,steel,1\n":                   "t:2: the row has 4 cells",
		header + "1,a,2\n1,a":                      "t:3: the row has 2 cells",
		header + "1,\"a,2\n1,a,2\n":                "t:2: a quote opens here",
		"flow rate\talloy\ty\n1\ta\t1,250\n":       "t:2: could be 1.250 or 1250",
		"flow rate;alloy;y\n0,5;a;1.250\n":         "t:2: could be 1.250 or 1250",
		header + strings.Repeat("1", 2<<20):        "over 1 MB long",
		"\x89PNG\r\n\x1a\n\x00\x00":                "not text",
		"\xd0\xcf\x11\xe0":                         ".xls",
		workbook(t, sheet)[:500]:                   "cannot be read as an .xlsx",
		workbook(t, sheet, sheet):                  `the sheets ["A" "B"] all have these columns`,
		workbook(t, append(sheet[:4:4], []any{1})): "t:6: is empty",
	} {
		if got, err := read(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q gave %v, %v", text, got, err)
		}
	}
}

func TestChoiceMayLookLikeAComment(t *testing.T) {
	if got, err := read("alloy,flow rate,y\n#2,1,2\n# a remark\n"); err != nil || !cmp.Equal(got, [][]any{{1.0, "#2", 2.0}}) {
		t.Error(got, err)
	}
}

func FuzzReader(f *testing.F) {
	f.Add("# title\nflow rate [m3/s];alloy;y\r\n1;\"0,5\";a;1.250,5\r2;1D3;b;\n")
	f.Add("flow_rate alloy y\n1 \"a b\" 2\n")
	f.Fuzz(func(t *testing.T, text string) {
		rows, err := read(text)
		if err != nil && !errors.As(err, new(*Error)) {
			t.Errorf("a bare error: %v", err)
		}
		numbers, _ := ReadColumn("t", text, "y", 0)
		byPosition, _ := ReadColumn("t", text, "", 2)
		for _, row := range rows {
			numbers = append(numbers, row[0].(float64), row[2].(float64))
		}
		for _, number := range append(numbers, byPosition...) {
			if math.IsNaN(number) || math.IsInf(number, 0) {
				t.Errorf("%v became data", number)
			}
		}
	})
}
