package chart

import (
	"encoding/base64"
	"encoding/xml"
	"errors"
	"html/template"
	"image/color"
	"image/png"
	"io"
	"math"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestTicks(t *testing.T) {
	for want, axis := range map[string]Axis{
		"0 0.2 0.4 0.6 0.8 1":         {Max: 1},
		"-0.3 -0.2 -0.1 0 0.1 0.2":    {Min: -0.3, Max: 0.2},
		"0% 20% 40% 60%":              {Max: 0.75, Percent: true},
		"1 2":                         {Min: 1, Max: 2, Integer: true},
		"0.001 0.01 0.1 1 10":         {Min: 0.001, Max: 10, Log: true},
		"1 2 5 10 20":                 {Min: 1, Max: 20, Log: true},
		"1e-12 1e-9 1e-6 0.001 1":     {Min: 1e-12, Max: 10, Log: true},
		"0 5e8 1e9 1.5e9 2e9":         {Max: 2e9},
		"tin lead":                    {Choices: []string{"tin", "lead"}},
		"9 9.5 10 10.5 11":            {Min: 10, Max: 10},
		"300 300.02 300.04 300.06":    {Min: 300, Max: 300.075},
		"-1e308 -5e307 0 5e307 1e308": {Min: -1e308, Max: 1e308},
		"-1 -0.5 0 0.5 1":             {Min: -1, Max: 1, Log: true},
	} {
		var labels []string
		for _, tick := range axis.settled().ticks(5) {
			labels = append(labels, tick.label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("%+v has the ticks %s, not %s", axis, got, want)
		}
	}
}

// textOf returns all the text in a plot, which must be well formed.
func textOf(t rapid.TB, svg template.HTML) (text string) {
	for decoder := xml.NewDecoder(strings.NewReader(string(svg))); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return text
		} else if err != nil {
			t.Fatalf("%v in %s", err, svg)
		}
		if data, ok := token.(xml.CharData); ok {
			text += string(data) + "\n"
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const markup = `"'></text><script>%s</script>&lt;`
	plot := New(Frame{
		X: Axis{Label: "x" + markup, Choices: []string{"choice" + markup}}, Y: Axis{Label: "y" + markup, Max: 1},
		Z: Axis{Label: "z" + markup}, Ramp: Values, Keys: []Key{{Label: "key" + markup}},
	})
	plot.Dot(0, 0, 1, Blue, "dot"+markup)
	plot.Cross(0, 0, 1, "cross"+markup)
	text := textOf(t, plot.SVG()) + textOf(t, Bars("share"+markup, Key{}, Key{}, []Bar{{Label: "bar" + markup}}))
	for _, kind := range strings.Fields("x y z choice key dot cross share bar") {
		if !strings.Contains("\n"+text, "\n"+kind+markup+"\n") {
			t.Errorf("the %s is not there as it was written:\n%s", kind, text)
		}
	}
}

func TestAnyNumbersCanBeDrawn(t *testing.T) {
	number := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{0, 1, math.MaxFloat64, -math.MaxFloat64, 5e-324, math.Inf(1), math.NaN()}))
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(number, 1, 3).Draw(t, "values")
		axis := Axis{Log: rapid.Bool().Draw(t, "log"), Integer: rapid.Bool().Draw(t, "integer")}.Spanning(values)
		plot := New(Frame{X: axis, Y: axis, Z: axis, Ramp: Doubt})
		plot.Estimate(values, values, values, values, plot.ColourOf(values[0]))
		plot.Cross(values[0], values[0], 2, "")
		if svg := string(plot.SVG()); strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") || strings.Contains(svg, "%!") {
			t.Fatal(svg)
		}
		textOf(t, plot.SVG())
	})
}

func TestSurfacePutsValuesWhereTheyBelong(t *testing.T) {
	// The value is log₁₀ x + y, on nodes that are uneven in x and fall in y.
	xs, ys := []float64{1, 2, 100}, []float64{1, 0}
	var values []float64
	for _, x := range xs {
		values = append(values, math.Log10(x)+ys[0], math.Log10(x)+ys[1])
	}
	plot := New(Frame{X: Axis{Min: 1, Max: 100, Log: true}, Y: Axis{Max: 1}, Z: Axis{Max: 3}, Ramp: Values})
	plot.Surface(xs, ys, values, nil)
	encoded := regexp.MustCompile(`base64,([^"]*)`).FindStringSubmatch(string(plot.SVG()))[1]
	picture, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded)))
	if err != nil {
		t.Fatal(err)
	}
	size := picture.Bounds().Dx()
	for x := 0; x < size; x += 31 {
		for y := 0; y < size; y += 31 {
			value := (2*(float64(x)+0.5) + float64(size-y) - 0.5) / float64(size)
			if _, edge := math.Modf(value/3*levels + 1e-6); edge > 1e-5 && color.RGBAModel.Convert(picture.At(x, y)) != plot.levelColour(int(value/3*levels)).rgba() {
				t.Errorf("the pixel at %d, %d does not have the colour of %.3f", x, y, value)
			}
		}
	}
}

func TestRampsCanBeReadInGrey(t *testing.T) {
	for _, ramp := range []Ramp{Values, Doubt, Order} {
		lightness := func(level int) float64 {
			c := ramp.At(float64(level) / levels).rgba()
			return 0.2126*float64(c.R) + 0.7152*float64(c.G) + 0.0722*float64(c.B)
		}
		for level := range levels {
			if (lightness(level+1)-lightness(level))*(lightness(levels)-lightness(0)) <= 0 {
				t.Errorf("%v turns at level %d", ramp, level)
			}
		}
	}
}
