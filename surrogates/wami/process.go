package wami

import (
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// process is a stationary process seen through a mapping. Its views are those of
// the stationary process at the mapped points.
type process struct {
	mapping    mapping
	stationary *exact.GP
}

// Process implements [kriging.Warp].
func (m mapping) Process(stationary *exact.GP) surrogates.Process {
	return &process{mapping: m, stationary: stationary}
}

// At implements [surrogates.Process].
func (p *process) At(points [][]float64) (surrogates.View, error) {
	im, err := p.image(points)
	if err != nil {
		return nil, err
	}
	return p.stationary.View(im.points), nil
}

// GradientAt implements [surrogates.Differentiator], by the chain rule.
func (p *process) GradientAt(points [][]float64) (surrogates.GradientView, error) {
	im, err := p.image(points)
	if err != nil {
		return nil, err
	}
	directions := exact.Axes(im.points.Rows, im.points.Cols)
	im.chainTo(directions)
	return p.stationary.Gradient(im.points, directions), nil
}

// LeaveOneOut implements [surrogates.CrossValidator], with the mapping held fixed.
func (p *process) LeaveOneOut() (means [][]float64, variances []float64, err error) {
	return p.stationary.LeaveOneOut()
}

func (p *process) image(points [][]float64) (image, error) {
	matrix, err := exact.Matrix(points, len(p.stationary.Prior().LengthScales))
	if err != nil {
		return image{}, err
	}
	return p.mapping.apply(matrix), nil
}
