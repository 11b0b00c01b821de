// Package chart draws small plots as SVG for an HTML page.
//
// A plot has no script, style or id, so any number of them can share a page under
// a strict Content-Security-Policy. Only its text takes its font from the page.
package chart

import (
	"fmt"
	"html"
	"html/template"
	"strings"
	"unicode/utf8"
)

// Every plot is as wide as a phone, so that its text is never scaled far.
const (
	width, height = 360.0, 260.0
	// letterWidth is a generous mean, since the reader's font is not known.
	letterWidth = 7.0
	lineHeight  = 16.0

	gridColour Colour = 0xe6e9ed
)

// A canvas collects SVG elements.
type canvas struct{ markup strings.Builder }

// printf is the only way onto a canvas, and escapes every string it is given.
func (c *canvas) printf(format string, args ...any) {
	for i, arg := range args {
		if text, ok := arg.(string); ok {
			args[i] = html.EscapeString(text)
		}
	}
	fmt.Fprintf(&c.markup, format, args...)
}

// text writes at a baseline. What does not fit the room is left to a tooltip.
func (c *canvas) text(x, y float64, anchor, text string, room float64) {
	c.printf(`<text x="%.1f" y="%.1f" text-anchor="%s">`, x, y, anchor)
	if most := max(2, int(room/letterWidth+0.01)); utf8.RuneCountInString(text) > most {
		c.printf(`<title>%s</title>`, text)
		text = string([]rune(text)[:most-1]) + "…"
	}
	c.printf(`%s</text>`, text)
}

// upright writes text that reads upwards, centred on a point.
func (c *canvas) upright(x, y float64, text string, room float64) {
	c.printf(`<g transform="translate(%.1f %.1f) rotate(-90)">`, x, y)
	c.text(0, 0, "middle", text, room)
	c.printf(`</g>`)
}

func (c *canvas) segment(x1, y1, x2, y2 float64, colour Colour) {
	c.printf(`<path d="M%.1f %.1fL%.1f %.1f" stroke="%v"/>`, x1, y1, x2, y2, colour)
}

func (c *canvas) rectangle(x, y, width, height float64, colour Colour) {
	c.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" fill="%v"/>`, x, y, width, height, colour)
}

// svg closes the canvas, with a description for those who cannot see it.
func (c *canvas) svg(height float64, description string) template.HTML {
	var head canvas
	head.printf(`<svg viewBox="0 0 %.0f %.0f" role="img" aria-label="%s" font-size="12" fill="%v">`, width, height, description, Black)
	return template.HTML(head.markup.String() + c.markup.String() + "</svg>")
}

func textWidth(text string) float64 { return letterWidth * float64(utf8.RuneCountInString(text)) }

// A Key says what a colour stands for.
type Key struct {
	Label  string
	Colour Colour
}

// legend writes keys in rows from the top left, and returns their height.
func (c *canvas) legend(keys []Key) float64 {
	if len(keys) == 0 {
		return 0
	}
	const swatch, gap = 14, 10
	x, y := 0.0, 0.0
	for _, key := range keys {
		room := min(textWidth(key.Label), width/2-swatch-gap)
		if x+swatch+room > width {
			x, y = 0, y+lineHeight
		}
		c.rectangle(x, y+3, 10, 10, key.Colour)
		c.text(x+swatch, y+12, "start", key.Label, room)
		x += swatch + room + gap
	}
	return y + lineHeight
}
