package main

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/codriver-sim/codriver/examples/fem"
	"github.com/codriver-sim/codriver/sdk"
)

// drawBlade shows the default mesh from three sides, under the greatest net pressure.
func drawBlade(path string) error {
	dir, err := os.MkdirTemp("", "blade")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	run := &sdk.Run{Dir: dir, Options: sdk.Options{"vtk": true}, Inputs: map[string]any{"pressure_side": 0.75, "suction_side": 0.25}}
	if _, err := fem.Simulator().Evaluate(context.Background(), run); err != nil {
		return err
	}
	b, err := readBlade(filepath.Join(dir, "blade.vtk"))
	if err != nil {
		return err
	}

	// Each projection gives the position on the page, and the height above it.
	views := []struct {
		title, xLabel, yLabel, key string
		project                    func(r3.Vec) r3.Vec
		field                      []float64
	}{
		{"From the tip", "x (mm)", "y (mm)", "Displacement (mm)", func(v r3.Vec) r3.Vec { return v }, b.displacement},
		{"Pressure side, at 0.75 MPa", "−y (mm)", "z (mm)", "Von Mises stress (MPa)", func(v r3.Vec) r3.Vec { return r3.Vec{X: -v.Y, Y: v.Z, Z: -v.X} }, b.stress},
		{"Suction side, at 0.25 MPa", "y (mm)", "z (mm)", "Von Mises stress (MPa)", func(v r3.Vec) r3.Vec { return r3.Vec{X: v.Y, Y: v.Z, Z: v.X} }, b.stress},
	}
	return save(path, 620, 380, func(c draw.Canvas) {
		for i, view := range views {
			colours := sequential(0, slices.Max(view.field))
			p := newPlot(view.title, view.xLabel, view.yLabel)
			p.Add(b.surface(view.project, view.field, colours))
			drawToScale(tiles(1, 3).At(c, i, 0), p, colours.bar(view.key))
		}
	})
}

// A face lists four corners and then the middles of the edges that follow them.
type face [8]int

var brickFaces = [6]face{
	{0, 1, 2, 3, 8, 9, 10, 11}, {4, 5, 6, 7, 12, 13, 14, 15},
	{0, 1, 5, 4, 8, 17, 12, 16}, {1, 2, 6, 5, 9, 18, 13, 17},
	{2, 3, 7, 6, 10, 19, 14, 18}, {3, 0, 4, 7, 11, 16, 15, 19},
}

// weights returns the face's quadratic shape functions at (s, t) in [−1, 1]².
func weights(s, t float64) [8]float64 {
	corner := func(s, t float64) float64 { return (1 + s) * (1 + t) * (s + t - 1) / 4 }
	edge := func(along, across float64) float64 { return (1 - along*along) * (1 + across) / 2 }
	return [8]float64{corner(-s, -t), corner(s, -t), corner(s, t), corner(-s, t), edge(s, -t), edge(t, s), edge(s, t), edge(t, -s)}
}

// outerFaces returns the faces that belong to one element only.
func (b *blade) outerFaces() []face {
	key := func(f face) face { slices.Sort(f[:]); return f }
	var faces []face
	owners := map[face]int{}
	for _, element := range b.elements {
		for _, f := range brickFaces {
			for i, local := range f {
				f[i] = element[local]
			}
			faces = append(faces, f)
			owners[key(f)]++
		}
	}
	return slices.DeleteFunc(faces, func(f face) bool { return owners[key(f)] > 1 })
}

// surface paints the outer faces from the back to the front, each as small
// patches of one colour inside its outline.
func (b *blade) surface(project func(r3.Vec) r3.Vec, field []float64, colours scale) (painted patches) {
	const cuts = 10
	at := func(f face, i, j float64) (position r3.Vec, value float64) {
		for a, weight := range weights(2*i/cuts-1, 2*j/cuts-1) {
			position = r3.Add(position, r3.Scale(weight, project(b.nodes[f[a]])))
			value += weight * field[f[a]]
		}
		return position, value
	}
	faces := b.outerFaces()
	height := func(f face) float64 { centre, _ := at(f, cuts/2, cuts/2); return centre.Z }
	slices.SortStableFunc(faces, func(f, g face) int { return cmp.Compare(height(f), height(g)) })

	for _, f := range faces {
		onPage := func(i, j float64) plotter.XY {
			position, _ := at(f, i, j)
			return plotter.XY{X: position.X, Y: position.Y}
		}
		for k := range cuts * cuts {
			i, j := float64(k/cuts), float64(k%cuts)
			_, value := at(f, i+0.5, j+0.5)
			painted = append(painted, patch{plotter.XYs{onPage(i, j), onPage(i+1, j), onPage(i+1, j+1), onPage(i, j+1)}, colours.at(value)})
		}
		var edges [4]patch
		for k := 0.0; k <= cuts; k++ {
			for side, xy := range []plotter.XY{onPage(k, 0), onPage(k, cuts), onPage(0, k), onPage(cuts, k)} {
				edges[side].XYs = append(edges[side].XYs, xy)
			}
		}
		painted = append(painted, edges[:]...)
	}
	return painted
}
