package deepgp

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// bentDraw returns a draw of four runs on a line, whose latent node has the deviate 1.5.
func bentDraw(t *testing.T, keep bool) (surrogates.Data, sample, process) {
	data := surrogates.Data{Inputs: [][]float64{{0}, {0.3}, {0.5}, {1}}, Outputs: [][]float64{{1}, {-1}, {0.5}, {0}}}
	p, err := Model{Kernel: kernel.Gaussian, LatentVariance: 2}.newProblem(data)
	if err != nil {
		t.Fatal(err)
	}
	s := sample{nugget: 1e-3, thetas: []float64{0.2, 0.3}, latent: linalg.FromSlice(1, 4, []float64{-1, 0.1, 0.4, 1.2}), deviates: []float64{1.5}}
	draw, err := p.newDraw(0, s, keep)
	if err != nil {
		t.Fatal(err)
	}
	return data, s, draw.Process.(process)
}

func TestWarpHasTheMomentsOfEquation15(t *testing.T) {
	data, s, p := bentDraw(t, true)
	among, to := mat.NewDense(4, 4, nil), mat.NewVecDense(4, nil)
	for i, x := range data.Inputs {
		to.SetVec(i, math.Exp(-(x[0]-0.8)*(x[0]-0.8)/0.2))
		for k, y := range data.Inputs {
			among.Set(i, k, math.Exp(-(x[0]-y[0])*(x[0]-y[0])/0.2))
		}
		among.Set(i, i, 1+deep.Jitter)
	}
	if err := among.Inverse(among); err != nil {
		t.Fatal(err)
	}
	want := mat.Inner(to, among, mat.NewVecDense(4, s.latent.Data)) + 1.5*math.Sqrt(2*(1-mat.Inner(to, among, to)))
	point := linalg.FromSlice(1, 1, []float64{0.8})
	_, _, anew := bentDraw(t, false)
	if got := p.Warp.Apply(point); math.Abs(got.At(0, 0)-want) > 1e-6 || !reflect.DeepEqual(got, anew.Warp.Apply(point)) {
		t.Errorf("got %v, and %v without kept factors; want %v", got.At(0, 0), anew.Warp.Apply(point).At(0, 0), want)
	}
}

func TestClosedFormIMSEIsTheMeanOverTheLatentBox(t *testing.T) {
	_, _, p := bentDraw(t, true)
	candidates, box := [][]float64{{0.15}, {0.75}}, p.box()[0]
	drops, ok := p.VarianceDrop(nil, candidates)
	if !ok {
		t.Fatal("there is no closed form")
	}
	for i, candidate := range candidates {
		run := p.GP.View(p.Warp.Apply(linalg.FromSlice(1, 1, slices.Clone(candidate))))
		want := quad.Fixed(func(w float64) float64 {
			covariance := mat.NewDense(1, 1, nil)
			run.CovarianceTo(covariance, p.GP.View(linalg.FromSlice(1, 1, []float64{w})))
			return math.Pow(covariance.At(0, 0), 2) / (run.Variance()[0] + 1e-3)
		}, box[0], box[1], 100, nil, 0) / (box[1] - box[0])
		if math.Abs(drops[i]-want) > 1e-8*want {
			t.Errorf("at %v the drop is %v, and quadrature gives %v", candidate, drops[i], want)
		}
	}
}
