package chart

import (
	"fmt"
	"html/template"
	"slices"
)

// A Bar is a share of a whole, from 0 to 1, with a part of it set off.
type Bar struct {
	Label       string
	Part, Share float64
	// Low and High bound Share.
	Low, High float64
}

// Bars draws shares below each other. The keys are those of the part and the rest.
func Bars(label string, part, rest Key, bars []Bar) template.HTML {
	const right = width - 40
	var c canvas
	top, room := c.legend(slices.DeleteFunc([]Key{part, rest}, func(key Key) bool { return key.Label == "" }))+6, 0.0
	for _, bar := range bars {
		room = max(room, min(textWidth(bar.Label), width/3))
	}
	left, step := room+10, min(34, (height-38-top)/float64(len(bars)))
	bottom := top + step*float64(len(bars))
	x := func(share float64) float64 { return left + (right-left)*clamp(share) }
	for _, tick := range (Axis{Max: 1, Percent: true}).ticks(4) {
		c.segment(x(tick.value), top, x(tick.value), bottom+4, gridColour)
		c.text(x(tick.value), bottom+16, "middle", tick.label, width)
	}
	for i, bar := range bars {
		middle := top + step*(float64(i)+0.5)
		c.text(left-6, middle+4, "end", bar.Label, room)
		c.rectangle(left, middle-0.32*step, x(bar.Share)-left, 0.64*step, rest.Colour)
		c.rectangle(left, middle-0.32*step, x(min(bar.Part, bar.Share))-left, 0.64*step, part.Colour)
		c.segment(x(bar.Low), middle, x(bar.High), middle, Black)
		c.text(x(max(bar.Share, bar.High))+5, middle+4, "start", fmt.Sprintf("%.0f%%", 100*clamp(bar.Share)), width)
	}
	c.text(width/2, bottom+33, "middle", label, width)
	return c.svg(bottom+38, label)
}
