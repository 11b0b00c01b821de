package darcy

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func TestEveryCellConservesMass(t *testing.T) {
	const n = 64
	random := rand.New(rand.NewPCG(1, 0))
	scores := make([]float64, maxTerms)
	for k := range scores {
		scores[k] = math.Copysign(scoreLimit, random.NormFloat64())
	}
	rock, source := permeability(leadingModes(maxTerms, 0.1), scores, n), wells(n)
	f, err := solve(rock, source)
	if err != nil {
		t.Fatal(err)
	}
	var worst float64
	for i := range n {
		for j := range n {
			outflow := (f.faceX.at(i+1, j) - f.faceX.at(i, j) + f.faceY.at(i, j+1) - f.faceY.at(i, j)) / n
			worst = max(worst, math.Abs(outflow-source.at(i, j)/(n*n))/injected)
		}
	}
	t.Logf("with K spanning a factor of %.0f, the worst cell loses %.1e of the injected flow", floats.Max(rock.values)/floats.Min(rock.values), worst)
	if !(worst < 1e-9) {
		t.Error("mass is not conserved")
	}
}

// The pressure has no normal gradient on the boundary. Velocity and source
// follow from it by differences far finer than the grids.
func TestConvergesAtSecondOrder(t *testing.T) {
	type field = func(x, y float64) float64
	derivative := func(f field, dx, dy float64) field {
		return func(x, y float64) float64 {
			return fd.Derivative(func(s float64) float64 { return f(x+s*dx, y+s*dy) }, 0, &fd.Settings{Formula: fd.Central, Step: 1e-4})
		}
	}
	rock := func(x, y float64) float64 { return math.Exp(math.Sin(3*x+y) + x*y) }
	p := func(x, y float64) float64 { return math.Cos(math.Pi*x)*math.Cos(2*math.Pi*y) + math.Cos(math.Pi*y) }
	ux := func(x, y float64) float64 { return -rock(x, y) * derivative(p, 1, 0)(x, y) }
	uy := func(x, y float64) float64 { return -rock(x, y) * derivative(p, 0, 1)(x, y) }
	divergence := func(x, y float64) float64 { return derivative(ux, 1, 0)(x, y) + derivative(uy, 0, 1)(x, y) }

	errorsOn := func(n int) []float64 {
		source := sample(n, divergence)
		floats.AddConst(-stat.Mean(source.values, nil), source.values)
		f, err := solve(sample(n, rock), source)
		if err != nil {
			t.Fatal(err)
		}
		rms := func(got grid, want field) float64 {
			return floats.Distance(got.values, sample(n, want).values, 2) / float64(n)
		}
		gotX, gotY := f.cellVelocities()
		return []float64{rms(f.pressure, p), rms(gotX, ux), rms(gotY, uy)}
	}
	coarse, fine := errorsOn(32), errorsOn(64)
	for k, name := range []string{"p", "ux", "uy"} {
		order := math.Log2(coarse[k] / fine[k])
		t.Logf("%s: the error falls from %.2e to %.2e, at order %.3f", name, coarse[k], fine[k], order)
		if !(math.Abs(order-2) < 0.05) {
			t.Errorf("%s does not converge at second order", name)
		}
	}
}

// Across two layers in series, the pressure drop is the flux times the sum of
// their resistances. An arithmetic mean at the interface would miss it.
func TestIsExactForLayersInSeries(t *testing.T) {
	const n, contrast = 8, 1000
	source := newGrid(n, n)
	for j := range n {
		source.add(0, j, n)
		source.add(n-1, j, -n)
	}
	f, err := solve(sample(n, func(x, _ float64) float64 { return math.Pow(contrast, math.Round(x)) }), source)
	if err != nil {
		t.Fatal(err)
	}
	const thickness = 0.5 - 0.5/n // from the outer cells' centres to the interface
	if got, want := f.pressure.at(0, 3)-f.pressure.at(n-1, 3), thickness+thickness/contrast; !(math.Abs(got-want) < 1e-10) {
		t.Errorf("the pressure drops by %v, not %v", got, want)
	}
}
