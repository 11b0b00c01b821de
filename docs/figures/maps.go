package main

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A scale colours the values from low to high, in bands.
type scale struct {
	low, high float64
	colours   []color.Color
}

const bands = 24

// sequential grows steadily lighter, so it reads in grey too.
func sequential(low, high float64) scale {
	colours, err := moreland.NewLuminance([]color.Color{rgb(0x440154), rgb(0x3b528b), rgb(0x21918c), rgb(0x5ec962), rgb(0xfde725)})
	if err != nil {
		panic(err) // only if the colours above do not grow lighter
	}
	return scale{low, high, colours.Palette(bands).Colors()}
}

func (s scale) at(value float64) color.Color {
	band := int((value - s.low) / (s.high - s.low) * float64(len(s.colours)))
	return s.colours[max(0, min(band, len(s.colours)-1))]
}

// bar returns the key to the scale, as a horizontal strip.
func (s scale) bar(label string) *plot.Plot {
	p := newPlot("", label, "")
	p.HideY()
	p.X.Padding = 0
	var strip patches
	step := (s.high - s.low) / float64(len(s.colours))
	for band, colour := range s.colours {
		strip = append(strip, rectangle(s.low+float64(band)*step, 0, step, 1, colour))
	}
	p.Add(strip)
	return p
}

// A patch is a filled polygon or, without a fill, a thin line.
type patch struct {
	plotter.XYs
	fill color.Color
}

func rectangle(x, y, width, height float64, fill color.Color) patch {
	return patch{plotter.XYs{{X: x, Y: y}, {X: x + width, Y: y}, {X: x + width, Y: y + height}, {X: x, Y: y + height}}, fill}
}

// patches are drawn in order. Each polygon is outlined in its own colour,
// without which the background would show along the seams.
type patches []patch

// Plot implements [plot.Plotter].
func (ps patches) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	for _, patch := range ps {
		var points []vg.Point
		for _, xy := range patch.XYs {
			points = append(points, vg.Point{X: toX(xy.X), Y: toY(xy.Y)})
		}
		if patch.fill == nil {
			c.StrokeLines(draw.LineStyle{Color: color.Gray{Y: 30}, Width: 0.4}, points)
			continue
		}
		c.FillPolygon(patch.fill, points)
		c.StrokeLines(draw.LineStyle{Color: patch.fill, Width: 0.6}, append(points, points[0]))
	}
}

// DataRange implements [plot.DataRanger].
func (ps patches) DataRange() (xMin, xMax, yMin, yMax float64) {
	var all plotter.XYs
	for _, patch := range ps {
		all = append(all, patch.XYs...)
	}
	return plotter.XYRange(all)
}

// drawToScale draws a map, on which a unit is as long in x as in y, above its
// key. It narrows the canvas or lowers it to that end.
func drawToScale(c draw.Canvas, p, key *plot.Plot) {
	const keyHeight, gap = 38, 6
	c = draw.Crop(c, 0, 0, keyHeight+gap, 0)
	size := p.DataCanvas(c).Size()
	width, height := vg.Length(p.X.Max-p.X.Min), vg.Length(p.Y.Max-p.Y.Min)
	unit := min(size.X/width, size.Y/height)
	spare := (size.X - unit*width) / 2
	c = draw.Crop(c, spare, -spare, 0, unit*height-size.Y)
	p.Draw(c)
	c.Min.X = p.DataCanvas(c).Min.X
	c.Min.Y, c.Max.Y = c.Min.Y-keyHeight-gap, c.Min.Y-gap
	key.Draw(c)
}
