package exact

import (
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// Warp is a smooth map from the inputs to coordinates in which a process is stationary.
type Warp interface {
	// Apply returns the image of each row.
	Apply(points linalg.Matrix) linalg.Matrix

	// Differentiate also returns the image's derivatives, a row for each point and input.
	Differentiate(points linalg.Matrix) (images, derivatives linalg.Matrix)
}

// Identity is the [Warp] that changes nothing.
type Identity struct{}

// Apply implements [Warp].
func (Identity) Apply(points linalg.Matrix) linalg.Matrix { return points }

// Differentiate implements [Warp].
func (Identity) Differentiate(points linalg.Matrix) (images, derivatives linalg.Matrix) {
	return points, Axes(points.Rows, points.Cols)
}

// Warped is a stationary process of warped inputs. It is no [surrogates.Integrator],
// since the closed form is for the unwarped unit cube.
type Warped struct {
	GP     *GP // conditioned on the images of the runs
	Warp   Warp
	Inputs int
}

// At implements [surrogates.Process].
func (w Warped) At(points [][]float64) (surrogates.View, error) {
	matrix, err := Matrix(points, w.Inputs)
	if err != nil {
		return nil, err
	}
	return w.GP.View(w.Warp.Apply(matrix)), nil
}

// GradientAt implements [surrogates.Differentiator], by the chain rule.
func (w Warped) GradientAt(points [][]float64) (surrogates.GradientView, error) {
	matrix, err := Matrix(points, w.Inputs)
	if err != nil {
		return nil, err
	}
	return w.GP.Gradient(w.Warp.Differentiate(matrix)), nil
}

// LeaveOneOut implements [surrogates.CrossValidator]. The warp stays as it is,
// although it has seen every run, so the result is optimistic.
func (w Warped) LeaveOneOut() (means [][]float64, variances []float64, err error) {
	return w.GP.LeaveOneOut()
}
