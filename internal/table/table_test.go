package table

import (
	"bytes"
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/codriver-sim/codriver/internal/decimal"
)

func FuzzNumber(f *testing.F) {
	for _, text := range []string{"-1.25D+03", "1.25-103", "1.234,5", "1 234,5", "−1,250", "nan", "0x1p2"} {
		f.Add(text, true, false)
	}
	f.Fuzz(func(t *testing.T, text string, comma, point bool) {
		value, err := marks{comma: comma, point: point}.parse(text)
		if err != nil {
			if !errors.Is(err, decimal.ErrMissing) && !errors.Is(err, decimal.ErrNotFinite) && !errors.Is(err, decimal.ErrNotNumber) {
				t.Errorf("an error of no kind: %v", err)
			}
		} else if back, err := decimal.Parse(decimal.Format(value)); err != nil || back != value {
			t.Errorf("%v came back as %v, %v", value, back, err)
		}
	})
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
	if reader, err := NewReader("t.csv", &out, []Heading{{Name: "plain"}}); err != nil || !cmp.Equal(reader.Header(), texts) {
		t.Errorf("read back %+v, %v", reader, err)
	}
}
