package chart

import (
	"html/template"
	"math"
)

// A Frame is what surrounds a plot's marks.
type Frame struct {
	X, Y Axis
	Keys []Key
	// Ramp, if not nil, gets a colour bar whose axis is Z.
	Ramp Ramp
	Z    Axis
}

// A Plot takes marks, each on top of those before it. A line is held inside the
// axes, and a point outside them is left out.
type Plot struct {
	frame                    Frame
	canvas                   canvas
	left, right, top, bottom float64
}

// New draws a frame.
func New(frame Frame) *Plot {
	frame.X, frame.Y, frame.Z = frame.X.settled(), frame.Y.settled(), frame.Z.settled()
	p := &Plot{frame: frame, right: width - 14, bottom: height - 38}
	p.top = p.canvas.legend(frame.Keys) + 9
	ticks := frame.Y.ticks(5)
	room := widest(ticks)
	p.left = 30 + room
	if frame.Ramp != nil {
		p.colourBar()
	}
	for i, tick := range ticks {
		y := p.y(tick.value)
		p.canvas.segment(p.left-4, y, p.right, y, gridColour)
		if i%stride(len(ticks), (p.bottom-p.top)/13) == 0 {
			p.canvas.text(p.left-7, y+4, "end", tick.label, room)
		}
	}
	p.canvas.upright(11, (p.top+p.bottom)/2, frame.Y.Label, p.top+p.bottom)
	p.horizontalAxis()
	return p
}

// widest returns the room that ticks get beside a vertical axis.
func widest(ticks []tick) (room float64) {
	for _, tick := range ticks {
		room = max(room, textWidth(tick.label))
	}
	return min(room, width/4)
}

// stride returns how many labels share a place, of which the first is written.
func stride(labels int, places float64) int { return int(math.Ceil(float64(labels) / max(1, places))) }

func (p *Plot) horizontalAxis() {
	axis, length := p.frame.X, p.right-p.left
	ticks := axis.ticks(5)
	room := widest(ticks)
	if axis.Choices != nil {
		room = max(length/float64(len(ticks))-4, 4*letterWidth)
	}
	for i, tick := range ticks {
		x := p.x(tick.value)
		p.canvas.segment(x, p.top, x, p.bottom+4, gridColour)
		if i%stride(len(ticks), length/(room+3)) == 0 {
			p.canvas.text(min(x, width-min(room, textWidth(tick.label))/2), p.bottom+16, "middle", tick.label, room)
		}
	}
	p.canvas.segment(p.left, p.bottom, p.right, p.bottom, Grey)
	p.canvas.text((p.left+p.right)/2, height-5, "middle", axis.Label, length+28)
}

func (p *Plot) x(value float64) float64 {
	return p.left + (p.right-p.left)*clamp(p.frame.X.position(value))
}

func (p *Plot) y(value float64) float64 {
	return p.bottom - (p.bottom-p.top)*clamp(p.frame.Y.position(value))
}

func (p *Plot) shows(x, y float64) bool {
	const slack = 1e-9
	across, up := p.frame.X.position(x), p.frame.Y.position(y)
	return min(across, up) >= -slack && max(across, up) <= 1+slack
}

func (p *Plot) points(xs, ys []float64, backwards bool) {
	for i := range xs {
		if backwards {
			i = len(xs) - 1 - i
		}
		if !math.IsNaN(xs[i]) && !math.IsNaN(ys[i]) {
			p.canvas.printf("%.1f,%.1f ", p.x(xs[i]), p.y(ys[i]))
		}
	}
}

// Line joins points.
func (p *Plot) Line(xs, ys []float64, colour Colour) {
	p.canvas.printf(`<polyline fill="none" stroke="%v" stroke-width="1.8" stroke-linejoin="round" points="`, colour)
	p.points(xs, ys, false)
	p.canvas.printf(`"/>`)
}

// Hairline joins points faintly, as a background.
func (p *Plot) Hairline(xs, ys []float64) {
	p.canvas.printf(`<polyline fill="none" stroke="%v" stroke-width=".6" opacity=".6" points="`, Grey)
	p.points(xs, ys, false)
	p.canvas.printf(`"/>`)
}

// Guide draws a dashed line to compare with.
func (p *Plot) Guide(x1, y1, x2, y2 float64) {
	p.canvas.printf(`<path d="M%.1f %.1fL%.1f %.1f" stroke="%v" stroke-dasharray="4 3" opacity=".6"/>`, p.x(x1), p.y(y1), p.x(x2), p.y(y2), Black)
}

// Estimate draws a curve within its band. Choices have no order and whole numbers
// nothing between them, so a few of those get a dot and a whisker each.
func (p *Plot) Estimate(xs, ys, lows, highs []float64, colour Colour) {
	if p.frame.X.Choices != nil || (p.frame.X.Integer && len(xs) <= 20) {
		for i, x := range xs {
			p.Whisker(x, lows[i], highs[i], colour)
			p.Dot(x, ys[i], 3.5, colour, "")
		}
		return
	}
	p.canvas.printf(`<polygon fill="%v" opacity=".22" points="`, colour)
	p.points(xs, lows, false)
	p.points(xs, highs, true)
	p.canvas.printf(`"/>`)
	p.Line(xs, ys, colour)
}

// Whisker draws an interval.
func (p *Plot) Whisker(x, low, high float64, colour Colour) {
	p.canvas.printf(`<path d="M%.1f %.1fV%.1f" stroke="%v" stroke-width="1.5" opacity=".55"/>`, p.x(x), p.y(low), p.y(high), colour)
}

// Column draws a bar of a histogram.
func (p *Plot) Column(from, to, top float64, colour Colour) {
	p.canvas.rectangle(p.x(from), p.y(top), max(p.x(to)-p.x(from)-1, 1), p.bottom-p.y(top), colour)
}

// Shade greys the plot out between two values of x.
func (p *Plot) Shade(from, to float64) {
	p.canvas.printf(`<path d="M%.1f %.1fH%.1fV%.1fH%.1fz" fill="%v" opacity=".3"/>`, p.x(from), p.top, p.x(to), p.bottom, p.x(from), Grey)
}

// Dot draws a point, with a tooltip unless that is empty. Its rim shows it on any
// background.
func (p *Plot) Dot(x, y, radius float64, colour Colour, tip string) {
	if !p.shows(x, y) {
		return
	}
	rim := White
	if colour == White {
		rim = Black
	}
	p.canvas.printf(`<circle cx="%.1f" cy="%.1f" r="%.1f" fill="%v" stroke="%v" stroke-width="%.1f">`, p.x(x), p.y(y), radius, colour, rim, radius/5)
	p.tooltip(tip)
	p.canvas.printf(`</circle>`)
}

// Cross marks a failure, by its shape as well as its colour.
func (p *Plot) Cross(x, y, radius float64, tip string) {
	if !p.shows(x, y) {
		return
	}
	p.canvas.printf(`<path d="M%.1f %.1fl%.1[3]f %.1[3]fm0 -%.1[3]fl-%.1[3]f %.1[3]f" stroke="%v" stroke-width="%.1f">`, p.x(x)-radius, p.y(y)-radius, 2*radius, Vermillion, radius/2)
	p.tooltip(tip)
	p.canvas.printf(`</path>`)
}

func (p *Plot) tooltip(tip string) {
	if tip != "" {
		p.canvas.printf(`<title>%s</title>`, tip)
	}
}

// SVG returns the finished plot.
func (p *Plot) SVG() template.HTML {
	description := p.frame.Y.Label + " against " + p.frame.X.Label
	if p.frame.Ramp != nil {
		description += ", coloured by " + p.frame.Z.Label
	}
	return p.canvas.svg(height, description)
}
