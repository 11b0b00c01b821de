package decimal

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]float64{
		"1": 1, "-2.5": -2.5, "+.5": 0.5, "1.": 1, "1e-300": 1e-300, "1.25D+03": 1250, "1.25d3": 1250,
		"1.25-103": 1.25e-103, "-.5+100": -0.5e100, "-0.9999999999999999": -0.9999999999999999,
	} {
		if got, err := Parse(text); err != nil || got != want {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
	for want, texts := range map[error][]string{
		ErrMissing:   {"", "  "},
		ErrNotFinite: {"NaN", "-nan", "inf", "-Infinity", "NA", "null", "*****", "1e999", "1D999"},
		ErrNotNumber: {"1,5", "0x10", "1_000", "12-103", "1.5 m", "true", "-", ".", "1e"},
	} {
		for _, text := range texts {
			if got, err := Parse(text); !errors.Is(err, want) {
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
		if got, err := Parse(Format(value)); err != nil || got != value {
			t.Fatalf("%v came back as %v, %v", value, got, err)
		}
	}
	if got := Format(12345678901); got != "12345678901" {
		t.Errorf("a whole number became %s", got)
	}
}
