package main

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// lineColours is the palette of Okabe and Ito without its yellow. Colour-blind
// readers can tell its members apart.
var lineColours = []color.Color{
	rgb(0x0072b2), rgb(0xd55e00), rgb(0x009e73), rgb(0x000000), rgb(0xe69f00), rgb(0xcc79a7), rgb(0x56b4e9),
}

func rgb(hex uint32) color.Color {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 255}
}

// lineStyle returns the style of the ith line of a plot. Lines differ in their
// dashes too, so that colour is never the only cue.
func lineStyle(i int) draw.LineStyle {
	return draw.LineStyle{Color: lineColours[i%len(lineColours)], Width: 1.4, Dashes: plotutil.DefaultDashes[i%4]}
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func newPlot(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Title.TextStyle.Font, p.Title.Padding = sans(11), 4
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Tick.Length = sans(10), sans(9), 4
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	return p
}

// markedLine returns the ith line of a plot, with a mark at each point.
func markedLine(points plotter.XYs, i int) (*plotter.Line, *plotter.Scatter) {
	style := lineStyle(i)
	shapes := []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CrossGlyph{}, draw.RingGlyph{}}
	return &plotter.Line{XYs: points, LineStyle: style},
		&plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: style.Color, Radius: 2.2, Shape: shapes[i%len(shapes)]}}
}

func ticksAt(values ...float64) plot.ConstantTicks {
	var ticks plot.ConstantTicks
	for _, value := range values {
		ticks = append(ticks, plot.Tick{Value: value, Label: fmt.Sprintf("%.6g", value)})
	}
	return ticks
}

// roundTicks returns at most six ticks, at 1, 2 or 5 times a power of ten apart.
func roundTicks(low, high float64) []plot.Tick {
	least := (high - low) / 5
	power := math.Pow10(int(math.Floor(math.Log10(least))))
	step := 10 * power
	for _, multiple := range []float64{5, 2, 1} {
		if multiple*power >= least {
			step = multiple * power
		}
	}
	var values []float64
	for k := int(math.Ceil(low / step)); float64(k)*step <= high; k++ {
		values = append(values, float64(k)*step)
	}
	return ticksAt(values...)
}

func newLegend() *plot.Legend {
	legend := plot.NewLegend()
	legend.TextStyle.Font, legend.Top, legend.Left, legend.Padding, legend.ThumbnailWidth = sans(10), true, true, 3, 26
	return &legend
}

// drawLegend draws a legend at the right edge, and returns the rest of the canvas.
func drawLegend(c draw.Canvas, legend *plot.Legend) draw.Canvas {
	width := legend.Rectangle(c).Size().X + 8
	legend.Draw(draw.Crop(c, c.Size().X-width, 0, 0, -24))
	return draw.Crop(c, 0, -width, 0, 0)
}

// tiles lays out panels with even gaps.
func tiles(rows, cols int) draw.Tiles {
	return draw.Tiles{Rows: rows, Cols: cols, PadX: 14, PadY: 12, PadLeft: 6, PadRight: 10, PadTop: 6, PadBottom: 6}
}
