package chart

import (
	"bytes"
	"encoding/base64"
	"image"
	"image/color"
	"image/png"
	"math"
)

// levels is the number of colours in a surface, whose borders serve as contours.
const levels = 24

// A picture is so many pixels wide and high. After the levels, its colours are grey and clear.
const pixels, greyLevel, clearLevel = 280, levels, levels + 1

func (p *Plot) colourBar() {
	const barWidth = 10
	ticks := p.frame.Z.ticks(5)
	room := widest(ticks)
	x := width - 22 - room - 4 - barWidth
	p.right = x - 12
	step := (p.bottom - p.top) / levels
	for level := range levels {
		p.canvas.rectangle(x, p.bottom-step*float64(level+1), barWidth, step+0.6, p.levelColour(level))
	}
	for _, tick := range ticks {
		p.canvas.text(x+barWidth+4, p.bottom-(p.bottom-p.top)*clamp(p.frame.Z.position(tick.value))+4, "start", tick.label, room)
	}
	p.canvas.upright(width-4, (p.top+p.bottom)/2, p.frame.Z.Label, p.top+p.bottom)
}

func (p *Plot) levelColour(level int) Colour { return p.frame.Ramp.At(float64(level) / (levels - 1)) }

// ColourOf returns the colour that the colour bar gives a value.
func (p *Plot) ColourOf(value float64) Colour { return p.frame.Ramp.At(p.frame.Z.position(value)) }

// Surface colours the plot by values on a grid: values[i*len(ys)+j] is at xs[i]
// and ys[j], which may be uneven and must rise or fall. It is hatched wherever
// hatch, which is laid out alike or nil, is above ½.
//
// It is a picture, whose size does not depend on the grid.
func (p *Plot) Surface(xs, ys, values, hatch []float64) {
	picture := p.newPicture()
	positions := make([]float64, len(values))
	for i, value := range values {
		positions[i] = clamp(p.frame.Z.position(value))
	}
	columns, rows := p.frame.X.blends(xs, pixels), p.frame.Y.blends(ys, pixels)
	for x, column := range columns {
		for y, row := range rows {
			at := func(grid []float64) float64 {
				before, after := grid[column.before*len(ys):], grid[column.after*len(ys):]
				return column.mix(row.mix(before[row.before], before[row.after]), row.mix(after[row.before], after[row.after]))
			}
			level := min(int(at(positions)*levels), levels-1)
			if hatch != nil && (x+y)%8 < 3 && at(hatch) > 0.5 {
				level = greyLevel
			}
			picture.SetColorIndex(x, pixels-1-y, uint8(level))
		}
	}
	p.show(picture)
}

func (p *Plot) newPicture() *image.Paletted {
	palette := color.Palette{}
	for level := range levels {
		palette = append(palette, p.levelColour(level).rgba())
	}
	return image.NewPaletted(image.Rect(0, 0, pixels, pixels), append(palette, Grey.rgba(), color.Transparent))
}

// show stretches a picture over the plot.
func (p *Plot) show(picture *image.Paletted) {
	var encoded bytes.Buffer
	_ = png.Encode(&encoded, picture) // fails only for an empty picture, or with its writer
	p.canvas.printf(`<image x="%.1f" y="%.1f" width="%.1f" height="%.1f" preserveAspectRatio="none" href="data:image/png;base64,%s"/>`,
		p.left, p.top, p.right-p.left, p.bottom-p.top, base64.StdEncoding.EncodeToString(encoded.Bytes()))
}

// A blend is a place between two nodes, with the share of the second.
type blend struct {
	before, after int
	share         float64
}

func (b blend) mix(before, after float64) float64 { return before + b.share*(after-before) }

// blends places each pixel among the nodes, or on a discrete axis at the nearest.
func (a Axis) blends(nodes []float64, pixels int) []blend {
	blends := make([]blend, pixels)
	if len(nodes) < 2 {
		return blends
	}
	falling, before := nodes[0] > nodes[1], 0
	for i := range pixels {
		if falling {
			i = pixels - 1 - i
		}
		at := (float64(i) + 0.5) / float64(pixels)
		for before < len(nodes)-2 && (a.position(nodes[before+1]) < at) != falling {
			before++
		}
		from, to := a.position(nodes[before]), a.position(nodes[before+1])
		blends[i] = blend{before, before + 1, clamp((at - from) / (to - from))}
		if a.discrete() {
			blends[i].share = math.Round(blends[i].share)
		}
	}
	return blends
}
