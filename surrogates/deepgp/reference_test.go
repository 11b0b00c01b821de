package deepgp

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// reference is any of the files in testdata, or one of its cases.
type reference struct {
	X, New, W [][]float64
	Y         []float64

	Kernel        string
	Theta, Nugget float64
	ThetaW        []float64 `json:"theta_w"`
	ThetaY        float64   `json:"theta_y"`

	LogLikelihood       float64     `json:"log_likelihood"`
	LatentLogPrior      []float64   `json:"latent_log_prior"`
	WNew                [][]float64 `json:"w_new"`
	Tau2                float64
	Mean, Variance, ALC []float64

	Cases  []reference
	Chains []struct {
		Quartiles []float64 `json:"one_layer_theta_quartiles"`
		Mean      []float64 `json:"two_layer_mean"`
		SD        []float64 `json:"two_layer_sd"`
	}
}

func readReference(t *testing.T, name string) (r reference, data surrogates.Data) {
	t.Helper()
	if err := json.Unmarshal(must(os.ReadFile(filepath.Join("testdata", name))), &r); err != nil {
		t.Fatal(err)
	}
	return r, surrogates.Data{Inputs: r.X, Outputs: slices.Collect(slices.Chunk(r.Y, 1))}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 0)) }

func expectClose(t *testing.T, what string, got, want any, relative float64) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(relative, 0)); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// checkDraw compares the likelihood and the draw of a sample with a reference.
func checkDraw(t *testing.T, p *problem, s sample, points [][]float64, want reference, tolerance float64) *chain {
	t.Helper()
	c := must(newChain(p, p.outputs[0], s, nil))
	expectClose(t, "log likelihood", c.nodes[p.outer()].logDensity, want.LogLikelihood, tolerance)

	draw := must(p.newDraw(0, s, true))
	view, scale := must(draw.Process.At(points)), draw.Scales[0]
	covariance := mat.NewDense(len(points), len(points), nil)
	view.CovarianceTo(covariance, view)
	var variances, drops []float64
	for i, variance := range view.Variance() {
		row := covariance.RawRowView(i)
		variances = append(variances, scale*(variance+draw.Nugget))
		drops = append(drops, scale*linalg.Dot(row, row)/float64(len(row))/(variance+draw.Nugget))
	}
	expectClose(t, "scale", scale, want.Tau2, tolerance)
	expectClose(t, "mean", view.Mean(0), want.Mean, tolerance)
	expectClose(t, "variance", variances, want.Variance, tolerance)
	if want.ALC != nil {
		expectClose(t, "ALC", drops, want.ALC, tolerance)
	}
	return c
}

func TestOneLayerDrawMatchesReference(t *testing.T) {
	r, data := readReference(t, "one-layer.json")
	for _, want := range r.Cases {
		p := must(Model{Kernel: must(kernel.Parse(want.Kernel)), Layers: 1, Nugget: want.Nugget}.newProblem(data))
		s := p.newSample(p.runs())
		s.nugget, s.thetas[0] = want.Nugget, want.Theta
		checkDraw(t, p, s, r.New, want, 1e-7)
	}
}

func TestTwoLayerDrawMatchesReference(t *testing.T) {
	r, data := readReference(t, "two-layer-draw.json")
	p := must(Model{Kernel: kernel.Gaussian, Nugget: r.Nugget}.newProblem(data))
	s := sample{nugget: r.Nugget, thetas: slices.Concat(r.ThetaW, []float64{r.ThetaY}), latent: array.Columns(r.W)}
	c := checkDraw(t, p, s, r.New, r, 1e-6)
	expectClose(t, "latent log prior", []float64{c.nodes[0].logDensity, c.nodes[1].logDensity}, r.LatentLogPrior, 1e-6)

	warped := must(p.newWarp(s, true)).apply(array.Columns(r.New))
	expectClose(t, "warp", slices.Collect(slices.Chunk(array.Transposed(warped).Data, 2)), r.WNew, 1e-6)
}

func TestOneLayerChainMatchesReference(t *testing.T) {
	r, data := readReference(t, "posterior.json")
	p := must(Model{Kernel: kernel.Gaussian, Layers: 1, Nugget: r.Nugget}.newProblem(data))
	c := must(newChain(p, p.outputs[0], p.coldSample(), newRandom()))
	var thetas, got, want []float64
	for _, s := range must(c.run(t.Context(), 100_000, 25_000)) {
		thetas = append(thetas, s.thetas[0])
	}
	slices.Sort(thetas)
	for i, level := range []float64{0.25, 0.5, 0.75} {
		got, want = append(got, stat.Quantile(level, stat.Empirical, thetas, nil)), append(want, 0)
		for _, other := range r.Chains {
			want[i] += other.Quartiles[i] / float64(len(r.Chains))
		}
	}
	expectClose(t, "quartiles of theta", got, want, 0.015)
}

// Chains of this length differ, so the mean summaries of ours and of the
// reference's are compared by a t statistic.
func TestTwoLayerChainsMatchReference(t *testing.T) {
	t.Parallel()
	r, data := readReference(t, "posterior.json")
	model := Model{Kernel: kernel.Gaussian, Nugget: r.Nugget, Sweeps: 40_000, Draws: 1000}
	var ours, theirs [][]float64 // a row per chain: the means, then the standard deviations
	for seed := range uint64(8) {
		posterior := must(model.Fit(t.Context(), data, surrogates.FitOptions{Seed: seed}))
		prediction := must(posterior.Predict(t.Context(), r.New))
		summary := slices.Concat(prediction.Mean...)
		for _, variance := range prediction.Variance {
			summary = append(summary, math.Sqrt(variance[0]+posterior.Noise()[0]))
		}
		ours = append(ours, summary)
	}
	for _, other := range r.Chains {
		theirs = append(theirs, slices.Concat(other.Mean, other.SD))
	}
	a, b := float64(len(ours)), float64(len(theirs))
	for i := range ours[0] {
		got, ourSpread := stat.MeanVariance(array.Columns(ours).Row(i), nil)
		want, theirSpread := stat.MeanVariance(array.Columns(theirs).Row(i), nil)
		pooled := ((a-1)*ourSpread + (b-1)*theirSpread) / (a + b - 2)
		margin := 4 * math.Sqrt(pooled*(1/a+1/b))
		t.Logf("summary %d is %.3f, want %.3f ± %.3f", i, got, want, margin)
		if !(math.Abs(got-want) < margin && ourSpread < 50*theirSpread) {
			t.Errorf("summary %d is off, or its variance between chains is %.2g against %.2g", i, ourSpread, theirSpread)
		}
	}
}
