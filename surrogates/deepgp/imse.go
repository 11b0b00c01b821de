package deepgp

import (
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// boxPoints is the number of points whose images mark out the latent box.
const boxPoints = 256

// process is a warped process that has the paper's closed form of IMSE.
type process struct {
	exact.Warped
	box func() exact.Box
}

func newProcess(warped exact.Warped, w *warp) process {
	return process{Warped: warped, box: sync.OnceValue(w.box)}
}

// box returns the range of each latent coordinate over the unit cube. The paper takes that over
// the candidates, so that a score would depend on the others. Half of the points are corners.
func (w *warp) box() (box exact.Box) {
	random, points := rand.New(rand.NewPCG(1, 1)), array.Packed(boxPoints, w.inputs.Rows)
	for i := range points.Data {
		points.Data[i] = random.Float64()
		if 2*i < len(points.Data) {
			points.Data[i] = float64(random.IntN(2))
		}
	}
	for _, values := range array.RowsOf(array.Transposed(w.Apply(points))) {
		box = append(box, [2]float64{slices.Min(values), max(slices.Max(values), slices.Min(values)+1e-6)})
	}
	return box
}

// VarianceDrop implements [surrogates.Integrator] for the gaussian kernel, by equation 18 of the
// paper: the measure is uniform on the latent box. The paper prints the kernels' integral H as if
// it were their mean, and weighs a draw by the volume of its box, which this does not.
func (p process) VarianceDrop(pending, candidates [][]float64) ([]float64, bool) {
	points, err := exact.Matrix(slices.Concat(pending, candidates), p.Inputs)
	if err != nil || p.GP.Covariance != exact.Stationary(linalg.Gaussian) {
		return nil, false
	}
	images := array.RowsOf(p.Warp.Apply(points))
	return p.GP.VarianceDropOver(p.box(), images[:len(pending)], images[len(pending):])
}
