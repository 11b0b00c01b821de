package main

import (
	"bytes"
	"cmp"
	"fmt"
	"image"
	"image/color"
	imagedraw "image/draw"
	"image/png"
	"os"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// save writes a PNG file of a size given in points.
func save(path string, width, height vg.Length, paint func(draw.Canvas)) error {
	canvas := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(110))
	paint(draw.New(canvas))
	var file bytes.Buffer
	encoder := png.Encoder{CompressionLevel: png.BestCompression}
	if err := encoder.Encode(&file, withPalette(canvas.Image())); err != nil {
		return err
	}
	if err := os.WriteFile(path, file.Bytes(), 0o666); err != nil {
		return err
	}
	fmt.Printf("%s: %d kB\n", path, file.Len()/1000)
	return nil
}

// withPalette reduces a picture to its most frequent colours, which shrinks the
// file severalfold. It passes over those that are close to one already taken,
// so that the greys around the text do not crowd out a thin coloured line.
func withPalette(picture image.Image) *image.Paletted {
	const size, leastDistance = 256, 10
	bounds := picture.Bounds()
	var seen []color.RGBA
	counts := map[color.RGBA]int{}
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			c := color.RGBAModel.Convert(picture.At(x, y)).(color.RGBA)
			if counts[c]++; counts[c] == 1 {
				seen = append(seen, c)
			}
		}
	}
	slices.SortStableFunc(seen, func(a, b color.RGBA) int { return cmp.Compare(counts[b], counts[a]) })

	var palette color.Palette
	for _, c := range seen {
		near := func(taken color.Color) bool {
			t := taken.(color.RGBA)
			r, g, b := int(c.R)-int(t.R), int(c.G)-int(t.G), int(c.B)-int(t.B)
			return r*r+g*g+b*b < leastDistance*leastDistance
		}
		if len(palette) < size && !slices.ContainsFunc(palette, near) {
			palette = append(palette, c)
		}
	}
	reduced := image.NewPaletted(bounds, palette)
	imagedraw.Draw(reduced, bounds, picture, bounds.Min, imagedraw.Src)
	return reduced
}
