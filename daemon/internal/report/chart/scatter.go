package chart

import (
	"cmp"
	"image"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/kdtree"
)

// Scatter colours the plot by values at scattered points. Each colours the pixels to which it is
// nearest, within the outline of them all. Depths, if not nil, are in the units of xs, and a point
// then hides those behind it.
//
// It is a picture, whose size does not depend on the number of points.
func (p *Plot) Scatter(xs, ys, depths, values []float64) {
	const steepest = 1.5 // the slope of a surface that is still seen
	if depths == nil {
		depths = make([]float64, len(xs))
	}
	front := map[image.Point]int{}
	for i := range xs {
		at := image.Pt(int(clamp(p.frame.X.position(xs[i]))*(pixels-1)), int((1-clamp(p.frame.Y.position(ys[i])))*(pixels-1)))
		if other, taken := front[at]; !taken || depths[i] < depths[other] {
			front[at] = i
		}
	}
	spots := slices.SortedFunc(maps.Keys(front), func(a, b image.Point) int { return cmp.Or(a.X-b.X, a.Y-b.Y) })
	radius := widestGap(spots)
	canvas := image.Rect(0, 0, pixels, pixels).Inset(-int(radius) - 2) // so that its rim is clear
	padded, costs := image.NewPaletted(canvas, nil), slices.Repeat([]float64{math.Inf(1)}, canvas.Dx()*canvas.Dy())
	for _, at := range spots {
		level := min(int(clamp(p.frame.Z.position(values[front[at]]))*levels), levels-1)
		behind := depths[front[at]] * pixels / (p.frame.X.Max - p.frame.X.Min) / steepest
		eachWithin(padded, at, radius, func(pixel int, distance float64) {
			if distance+behind < costs[pixel] {
				costs[pixel], padded.Pix[pixel] = distance+behind, uint8(level)
			}
		})
	}
	// The outline is an alpha shape: whatever a disc that touches no point can reach is clear.
	covered := func(pixel int) bool { return pixel >= 0 && pixel < len(costs) && !math.IsInf(costs[pixel], 1) }
	for pixel := range costs {
		if covered(pixel) {
			continue
		}
		padded.Pix[pixel] = clearLevel
		if covered(pixel-1) || covered(pixel+1) || covered(pixel-padded.Stride) || covered(pixel+padded.Stride) {
			at := canvas.Min.Add(image.Pt(pixel%padded.Stride, pixel/padded.Stride))
			eachWithin(padded, at, radius-2, func(pixel int, _ float64) { padded.Pix[pixel] = clearLevel })
		}
	}
	picture := p.newPicture()
	for y := range pixels {
		copy(picture.Pix[y*pixels:][:pixels], padded.Pix[padded.PixOffset(0, y):])
	}
	p.show(picture)
}

// widestGap returns the radius, in pixels, of the largest disc that fits between neighbours in the
// coarse parts of a mesh.
func widestGap(spots []image.Point) float64 {
	const neighbours, coarse = 9, 0.98
	var points kdtree.Points
	for _, at := range spots {
		points = append(points, kdtree.Point{float64(at.X), float64(at.Y)})
	}
	tree, reaches := kdtree.New(slices.Clone(points), false), make([]float64, len(points))
	for i, point := range points {
		near := kdtree.NewNKeeper(min(neighbours, len(points)))
		tree.NearestSet(near, point)
		reaches[i] = math.Sqrt(near.Heap[near.Len()-1].Dist)
	}
	slices.Sort(reaches)
	return min(max(reaches[int(coarse*float64(len(reaches)-1))], 3), pixels/3)
}

func eachWithin(picture *image.Paletted, at image.Point, radius float64, visit func(pixel int, distance float64)) {
	around := image.Rectangle{at, at}.Inset(-int(radius) - 1).Intersect(picture.Rect)
	for y := around.Min.Y; y < around.Max.Y; y++ {
		for x := around.Min.X; x < around.Max.X; x++ {
			if distance := math.Sqrt(float64((x-at.X)*(x-at.X) + (y-at.Y)*(y-at.Y))); distance <= radius {
				visit(picture.PixOffset(x, y), distance)
			}
		}
	}
}
