package wami

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mathext"

	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/kriging"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

var central = &fd.Settings{Formula: fd.Central, Step: 1e-5}

func TestBetaAgreesWithGonum(t *testing.T) {
	shapes := []float64{1, 1.001, 2, 3.7, 40, largestShape}
	for _, a := range shapes {
		for _, b := range shapes {
			d := newBeta(a, b)
			for _, u := range []float64{1e-4, 0.1, 0.49, 0.5, a / (a + b), 0.8, 0.999} {
				value, ofShapes := d.distribution(u)
				got := []float64{value, ofShapes.a, ofShapes.b, d.density(u)}
				want := []float64{
					mathext.RegIncBeta(a, b, u),
					fd.Derivative(func(a float64) float64 { return mathext.RegIncBeta(a, b, u) }, a, central),
					fd.Derivative(func(b float64) float64 { return mathext.RegIncBeta(a, b, u) }, b, central),
					fd.Derivative(func(u float64) float64 { return mathext.RegIncBeta(a, b, u) }, u, &fd.Settings{Formula: fd.Central, Step: 1e-7}),
				}
				if !scalar.EqualWithinAbs(got[0], want[0], 1e-11) || !floats.EqualApprox(got, want, 1e-5) {
					t.Errorf("I(%g; %g, %g) and its derivatives are %g, not %g", u, a, b, got, want)
				}
			}
		}
	}
}

func TestObjectiveGradient(t *testing.T) {
	data := modeltest.Sample(25, 4, 1, func(x []float64) []float64 { return []float64{math.Tanh(6*(x[0]+x[2]-1)) + x[3]} })
	data.Inputs[0][0], data.Inputs[1][2] = -1.4, 2.3
	inputs, err := exact.Matrix(data.Inputs, 4)
	if err != nil {
		t.Fatal(err)
	}
	runs := sift.Runs{Inputs: inputs}
	for _, row := range data.Outputs {
		runs.Output = append(runs.Output, row[0])
	}
	for _, warp := range []Warp{Full, Axial, Linear} {
		for _, settings := range []kriging.Settings{{}, {Kernel: kernel.Matern32, Noisy: true}, {Kernel: kernel.Gaussian, Nugget: 1e-3}} {
			t.Run(fmt.Sprint(warp, settings), func(t *testing.T) {
				random := rand.New(rand.NewPCG(1, 2))
				stationary := kriging.NewObjective(settings, runs)
				starts, err := warp.starts(stationary, stationary.Parameters([]float64{0.4, 2, 0.5, 0.9}, 0.01), 3, random)
				if err != nil {
					t.Fatal(err)
				}
				for _, start := range starts {
					o := objective{stationary: stationary, origin: start}
					parameters := o.start()
					for i := range parameters {
						parameters[i] += random.Float64()
					}
					_, gradient := o.evaluate(parameters)
					want := fd.Gradient(nil, func(x []float64) float64 {
						value, _ := o.evaluate(x)
						return value
					}, parameters, central)
					if got := gradient(); !floats.EqualApprox(got, want, 1e-5) {
						t.Errorf("got  %.6g\nwant %.6g", got, want)
					}
				}
			})
		}
	}
}
