package chart

import (
	"fmt"
	"image/color"
)

// A Colour is red, green and blue, as 0xRRGGBB.
type Colour uint32

// These are from the palette of Okabe and Ito, which stays distinct under every
// common kind of colour blindness.
const (
	Blue       Colour = 0x0072b2
	Sky        Colour = 0x56b4e9
	Orange     Colour = 0xe69f00
	Green      Colour = 0x009e73
	Vermillion Colour = 0xd55e00
	Purple     Colour = 0xcc79a7
	Black      Colour = 0x1c2430
	Grey       Colour = 0x9aa3ad
	White      Colour = 0xffffff
)

// Series returns the colour of the nth line in a plot.
func Series(n int) Colour {
	colours := []Colour{Blue, Orange, Green, Purple, Black, Sky}
	return colours[n%len(colours)]
}

func (c Colour) String() string { return fmt.Sprintf("#%06x", uint32(c)) }

func (c Colour) rgba() color.RGBA {
	return color.RGBA{R: uint8(c >> 16), G: uint8(c >> 8), B: uint8(c), A: 255}
}

// A Ramp is evenly spaced colours whose lightness only rises or only falls, so
// that it can be read without telling hues apart.
type Ramp []Colour

// The ramps for a value (viridis), for the doubt about one, and for the order of runs.
var (
	Values = Ramp{0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725}
	Doubt  = Ramp{0xfffaf0, 0xfbd9a0, 0xeba24a, 0xb8651f, 0x5e2f12}
	Order  = Ramp{0xb5dcf5, Sky, Blue, 0x0a2547}
)

// At returns the colour at a position from 0 to 1.
func (r Ramp) At(position float64) (colour Colour) {
	at := clamp(position) * float64(len(r)-1)
	below := min(int(at), len(r)-2)
	for shift := 0; shift < 24; shift += 8 {
		from, to := float64(uint8(r[below]>>shift)), float64(uint8(r[below+1]>>shift))
		colour |= Colour(from+(to-from)*(at-float64(below))+0.5) << shift
	}
	return colour
}

// clamp returns the nearest position from 0 to 1, and 0 for NaN.
func clamp(position float64) float64 {
	if position > 0 {
		return min(position, 1)
	}
	return 0
}
