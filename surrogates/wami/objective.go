package wami

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/kriging"
	"github.com/codriver-sim/codriver/surrogates/internal/minimize"
)

// The prior on the mapping is exponential in the log of each shape, and in the
// width of the cube along each axis. Both are least where nothing is warped, and
// both have a slope there, so a warp that explains little is dropped altogether.
const (
	shapeRate = 1
	widthRate = 2

	largestShape = 1e3 // a front a hundredth as wide as the cube
)

// solution is a point of the search.
type solution struct {
	stationary []float64 // the parameters of a kriging.Objective
	mapping    mapping
	warp       Warp    // which parts of the mapping may move
	value      float64 // of the objective, once a search has set it
}

// objective is the negative log posterior density of one output's parameters:
// those of the stationary process, the log of each shape, and the angles by
// which the axes have turned from those of the origin.
type objective struct {
	stationary kriging.Objective
	origin     solution
}

// counts returns how many shapes and angles a mapping of so many axes has.
func (w Warp) counts(axes int) (shapes, angles int) {
	if w != Linear {
		shapes = 2 * axes
	}
	if w != Axial {
		angles = angleCount(axes)
	}
	return shapes, angles
}

func (s solution) counts() (shapes, angles int) { return s.warp.counts(len(s.mapping.Axes)) }

// split cuts the parameters, or derivatives with respect to them, into their parts.
func (o objective) split(parameters []float64) (stationary, logShapes, angles []float64) {
	shapes, _ := o.origin.counts()
	from := len(o.origin.stationary)
	return parameters[:from], parameters[from : from+shapes], parameters[from+shapes:]
}

// start returns the parameters of the origin.
func (o objective) start() []float64 {
	parameters := slices.Clone(o.origin.stationary)
	for _, a := range o.origin.mapping.Axes {
		for _, shape := range a.Shapes {
			parameters = append(parameters, math.Log(shape))
		}
	}
	_, angles := o.origin.counts()
	return append(parameters, make([]float64, angles)...)
}

// solution returns what the parameters describe.
func (o objective) solution(parameters []float64) solution {
	stationary, logShapes, angles := o.split(parameters)
	directions := o.origin.mapping.directions()
	if len(angles) > 0 {
		rotate(directions, angles)
	}
	axes := make([]axis, len(directions))
	for k, direction := range directions {
		axes[k].Direction = direction
		if len(logShapes) > 0 {
			axes[k].Shapes = []float64{math.Exp(logShapes[2*k]), math.Exp(logShapes[2*k+1])}
		}
	}
	return solution{stationary: stationary, mapping: mapping{Inputs: o.origin.mapping.Inputs, Axes: axes}, warp: o.origin.warp}
}

// directions returns a copy of the rows of the rotation.
func (m mapping) directions() [][]float64 {
	directions := make([][]float64, len(m.Axes))
	for k, a := range m.Axes {
		directions[k] = slices.Clone(a.Direction)
	}
	return directions
}

// evaluate is a minimize.Problem's Evaluate. Beyond the stationary likelihood, it
// costs a beta distribution function for each run and axis.
func (o objective) evaluate(parameters []float64) (float64, func() []float64) {
	s := o.solution(parameters)
	im := s.mapping.apply(o.stationary.Inputs)
	process, err := o.stationary.Condition(s.stationary, im.points)
	if err != nil {
		return math.Inf(1), nil
	}
	penalty, ofPenalty := kriging.Penalty(s.stationary, im.points.Cols)
	for k, a := range s.mapping.Axes {
		penalty += widthRate * (im.along[k].width - 1)
		for _, shape := range a.Shapes {
			penalty += shapeRate * math.Log(shape)
		}
	}
	return penalty - process.LogLikelihood(0), func() []float64 {
		ofPoints, ofLengthScales, ofNugget := process.LogLikelihoodGradient(0)
		gradient := make([]float64, len(parameters))
		floats.SubTo(gradient[:len(ofPenalty)], ofPenalty, append(ofLengthScales, ofNugget)[:len(ofPenalty)])
		o.mappingGradientTo(gradient, parameters, im, ofPoints)
		return gradient
	}
}

// mappingGradientTo sets the derivatives with respect to the shapes and angles,
// given those of the log likelihood with respect to the mapped runs.
func (o objective) mappingGradientTo(gradient, parameters []float64, im image, ofPoints linalg.Matrix) {
	_, ofLogShapes, ofAngles := o.split(gradient)
	ofDirections := make([][]float64, len(im.Axes))
	for k, a := range im.Axes {
		ofDirection, ofShapes := im.pullBack(ofPoints, k)
		for l, component := range a.Direction {
			ofDirection[l] = widthRate*widthSlope(component) - ofDirection[l]
		}
		ofDirections[k] = ofDirection
		if a.Shapes != nil {
			ofLogShapes[2*k] = shapeRate - a.Shapes[0]*ofShapes.a
			ofLogShapes[2*k+1] = shapeRate - a.Shapes[1]*ofShapes.b
		}
	}
	if _, _, angles := o.split(parameters); len(angles) > 0 {
		angleGradientTo(ofAngles, im.directions(), ofDirections, angles)
	}
}

// descend returns the best solution that so many iterations reach from the
// origin. If the likelihood is not finite there, its value is infinite.
func (o objective) descend(ctx context.Context, iterations int) (solution, error) {
	shapes, angles := o.origin.counts()
	lower, upper := o.stationary.Bounds()
	repeat := func(value float64, count int) []float64 { return slices.Repeat([]float64{value}, count) }
	problem := minimize.Problem{
		Evaluate:   o.evaluate,
		Lower:      slices.Concat(lower, repeat(0, shapes), repeat(math.Inf(-1), angles)),
		Upper:      slices.Concat(upper, repeat(math.Log(largestShape), shapes), repeat(math.Inf(1), angles)),
		Iterations: iterations,
		Tolerance:  kriging.Tolerance,
	}
	parameters, value, err := problem.From(ctx, o.start())
	if errors.Is(err, minimize.ErrStart) {
		parameters, value = o.start(), math.Inf(1)
	} else if err != nil {
		return solution{}, err
	}
	best := o.solution(parameters)
	best.value = value
	return best, nil
}
