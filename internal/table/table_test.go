package table

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestParseNumber(t *testing.T) {
	for text, want := range map[string]float64{
		"1": 1, "-2.5": -2.5, "+.5": 0.5, "1.": 1, "1e-300": 1e-300, "1.25D+03": 1250, "1.25d3": 1250,
		"1.25-103": 1.25e-103, "-.5+100": -0.5e100, "-0.9999999999999999": -0.9999999999999999,
	} {
		if got, err := ParseNumber(text); err != nil || got != want {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
	for want, texts := range map[error][]string{
		ErrMissing:   {"", "  "},
		ErrNotFinite: {"NaN", "-nan", "inf", "-Infinity", "NA", "null", "*****", "1e999", "1D999"},
		ErrNotNumber: {"1,5", "0x10", "1_000", "12-103", "1.5 m", "true", "-", ".", "1e"},
	} {
		for _, text := range texts {
			if got, err := ParseNumber(text); !errors.Is(err, want) {
				t.Errorf("%q gave %v, %v, and not %q", text, got, err, want)
			}
		}
	}
}

func TestNumbersReadBackExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 20000 {
		value := math.Float64frombits(random.Uint64())
		if i%2 == 0 {
			value = random.NormFloat64() * math.Pow(10, float64(random.IntN(30)-10))
		}
		if math.IsNaN(value) || math.IsInf(value, 0) {
			continue
		}
		if got, err := ParseNumber(FormatNumber(value)); err != nil || got != value {
			t.Fatalf("%v came back as %v, %v", value, got, err)
		}
	}
	if got := FormatNumber(12345678901); got != "12345678901" {
		t.Errorf("a whole number became %s", got)
	}
}

func readAll(text string) ([][]string, error) {
	reader, err := NewReader("t.csv", strings.NewReader(text))
	if err != nil {
		return nil, err
	}
	rows := [][]string{reader.Header()}
	for {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
}

func TestTextStaysText(t *testing.T) {
	texts := []string{"=1+1", "+x", "-x", "@x", "'=x", "'tis", `a,"b"`, "plain"}
	var out bytes.Buffer
	writer := NewWriter(&out, texts)
	writer.Add(-1.5, 3, nil, "=A1", "", 0.0, 1e21, "x")
	writer.EndRow()
	if err := writer.Flush(); err != nil {
		t.Fatal(err)
	}
	if want := "'=1+1,'+x,'-x,'@x,''=x,'tis,\"a,\"\"b\"\"\",plain\n-1.5,3,,'=A1,,0,1e+21,x\n"; out.String() != want {
		t.Errorf("wrote %q", out.String())
	}
	if rows, err := readAll(out.String()); err != nil || !cmp.Equal(rows[0], texts) {
		t.Errorf("read back %q, %v", rows, err)
	}
}

func TestWindowsFiles(t *testing.T) {
	want := [][]string{{"a", "b"}, {"1", "2"}}
	for _, text := range []string{
		"\xef\xbb\xbfa,b\r\n1,2\r\n,\r\n",
		"\xff\xfea\x00,\x00b\x00\n\x001\x00,\x002\x00",
		"\n a , b\n\n1, \"2\"",
	} {
		if rows, err := readAll(text); err != nil || !cmp.Equal(rows, want) {
			t.Errorf("%q gave %q, %v", text, rows, err)
		}
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                  "t.csv: the table is empty",
		"a,b\n1,2\n\n1,2,3": "t.csv:4: the row has 3 cells",
		"a,b\n1,\"2\n":      "t.csv:2: ",
	} {
		if _, err := readAll(text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q gave %v", text, err)
		}
	}
	for text, want := range map[string]string{"a,a": "two columns", "a;b": "with commas", "b,c": "the header has b, c"} {
		reader, _ := NewReader("t.csv", strings.NewReader(text))
		if _, err := reader.Column("a"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v", text, err)
		}
	}
}
