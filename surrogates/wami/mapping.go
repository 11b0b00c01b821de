package wami

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// rounding blunts the corner of |·| in the width of the cube. The search starts
// from the identity, whose zeros are on that very corner.
const rounding = 0.01

// axis is a row a of the rotation with its own warp. It takes the warped inputs
// x to
//
//	w·(T(u) − ½),    u = aᵀ(x − ½)/w + ½,    T(u) = (u + I(u))/2,
//
// where w = Σ|aᵢ| is the cube's width along a, so that u covers [0, 1] (Marmin
// and others 2018, equation 11). Multiplying by w again keeps length scales in
// the units of the cube. Beyond [0, 1], T goes on with slope ½, so it stays
// continuous and one to one.
type axis struct {
	Direction []float64 `json:"direction"`
	Shapes    []float64 `json:"shapes,omitempty"` // a and b of I; without them, T(u) = u
}

// width returns w, which is exactly 1 along an input.
func (a axis) width() float64 {
	width := 0.0
	for _, component := range a.Direction {
		width += blunt(component)
	}
	return width / blunt(1)
}

func blunt(value float64) float64 { return math.Sqrt(value*value+rounding*rounding) - rounding }

// widthSlope returns the derivative of w with respect to a component of a.
func widthSlope(component float64) float64 {
	return component / (blunt(component) + rounding) / blunt(1)
}

// mapping is the map x ↦ T(Ax). Axis i replaces coordinate Inputs[i], and the other
// coordinates stay as they are. The zero value changes nothing.
type mapping struct {
	Inputs []int  `json:"inputs"`
	Axes   []axis `json:"axes"`
}

// Apply implements [kriging.Warp].
func (m mapping) Apply(points linalg.Matrix) linalg.Matrix { return m.apply(points).points }

// Fitted implements [kriging.Warp]. It leaves out what the prior held at no warp.
// The length scale of a rotated axis counts too: choosing the direction makes it
// the shortest or the longest of all, and so more extreme than the truth.
func (m mapping) Fitted() int {
	shapes, rotated := 0, 0
	for _, a := range m.Axes {
		for _, shape := range a.Shapes {
			if shape > 1 {
				shapes++
			}
		}
		if a.width() > 1+rounding {
			rotated++
		}
	}
	return shapes + angleCount(rotated) + rotated
}

// Valid implements [kriging.Warp].
func (m mapping) Valid(inputs int) bool {
	if len(m.Axes) != len(m.Inputs) {
		return false
	}
	for k, a := range m.Axes {
		ordered := m.Inputs[k] >= 0 && m.Inputs[k] < inputs && (k == 0 || m.Inputs[k] > m.Inputs[k-1])
		unit := len(a.Direction) == len(m.Inputs) && math.Abs(floats.Norm(a.Direction, 2)-1) < 1e-6
		// The search's bound on a shape is one on its logarithm, which rounds.
		shaped := len(a.Shapes) == 2 && floats.Min(a.Shapes) >= 1 && floats.Max(a.Shapes) < 2*largestShape
		if !ordered || !unit || a.Shapes != nil && !shaped || len(a.Shapes) != len(m.Axes[0].Shapes) {
			return false
		}
	}
	return true
}

// image is a set of points after a mapping, with what derivatives need.
type image struct {
	mapping
	points  linalg.Matrix
	centred linalg.Matrix // x − ½, a row per warped input and a column per point
	along   []stretch     // per axis
}

// stretch is what one axis did to each point.
type stretch struct {
	width     float64
	beta      beta
	positions []float64 // u
	ofShapes  []pair    // the derivatives of I(u); nil if the axis has no shapes
}

// slope returns T′(u) at a point.
func (s stretch) slope(point int) float64 {
	if s.ofShapes == nil {
		return 1
	}
	return (1 + s.beta.density(s.positions[point])) / 2
}

// apply warps the rows of points.
func (m mapping) apply(points linalg.Matrix) image {
	im := image{mapping: m, points: points.Clone(), centred: linalg.New(len(m.Inputs), points.Rows), along: make([]stretch, len(m.Axes))}
	for k, input := range m.Inputs {
		for i := range points.Rows {
			im.centred.Set(k, i, points.At(i, input)-0.5)
		}
	}
	for k, a := range m.Axes {
		s := stretch{width: a.width(), positions: make([]float64, points.Rows)}
		for l, component := range a.Direction {
			floats.AddScaled(s.positions, component/s.width, im.centred.Row(l))
		}
		floats.AddConst(0.5, s.positions)
		if a.Shapes != nil {
			s.beta, s.ofShapes = newBeta(a.Shapes[0], a.Shapes[1]), make([]pair, points.Rows)
		}
		for i, u := range s.positions {
			if a.Shapes != nil {
				var probability float64
				probability, s.ofShapes[i] = s.beta.distribution(u)
				u = (u + probability) / 2
			}
			im.points.Set(i, m.Inputs[k], s.width*(u-0.5))
		}
		im.along[k] = s
	}
	return im
}

// Differentiate implements [kriging.Warp]. The gradient of axis k is T′(u)·a.
func (m mapping) Differentiate(points linalg.Matrix) (images, directions linalg.Matrix) {
	im, directions := m.apply(points), exact.Axes(points.Rows, points.Cols)
	for k, a := range im.Axes {
		for i := range im.points.Rows {
			slope := im.along[k].slope(i)
			for l, input := range im.Inputs {
				directions.Set(i*im.points.Cols+input, im.Inputs[k], slope*a.Direction[l])
			}
		}
	}
	return im.points, directions
}

// pullBack takes the derivatives of a function with respect to the warped
// points, and returns those with respect to the direction and the shapes of axis k.
func (im image) pullBack(ofPoints linalg.Matrix, k int) (ofDirection []float64, ofShapes pair) {
	s, input := im.along[k], im.Inputs[k]
	ofProjections, ofWidth := make([]float64, len(s.positions)), 0.0
	for i, u := range s.positions {
		outer, slope := ofPoints.At(i, input), s.slope(i)
		ofProjections[i] = outer * slope
		ofWidth += outer * (im.points.At(i, input)/s.width - slope*(u-0.5))
		if s.ofShapes != nil {
			ofShapes.a += outer * s.width * s.ofShapes[i].a / 2
			ofShapes.b += outer * s.width * s.ofShapes[i].b / 2
		}
	}
	ofDirection = make([]float64, len(im.Inputs))
	for l, component := range im.Axes[k].Direction {
		ofDirection[l] = floats.Dot(ofProjections, im.centred.Row(l)) + ofWidth*widthSlope(component)
	}
	return ofDirection, ofShapes
}
