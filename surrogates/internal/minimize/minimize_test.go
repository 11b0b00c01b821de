package minimize

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize/functions"
)

// rosenbrock is not finite where the second variable exceeds 1.5.
func rosenbrock(upper float64) Problem {
	var f functions.ExtendedRosenbrock
	return Problem{
		Evaluate: func(x []float64) (float64, func() []float64) {
			if x[1] > 1.5 {
				return math.NaN(), nil
			}
			return f.Func(x), func() []float64 {
				gradient := make([]float64, len(x))
				f.Grad(gradient, x)
				return gradient
			}
		},
		Lower:      []float64{-2, -2},
		Upper:      []float64{upper, 2},
		Iterations: 200,
		Tolerance:  1e-14,
	}
}

func TestFindsMinimumInsideAndOnBound(t *testing.T) {
	for upper, want := range map[float64][]float64{2: {1, 1}, 0.5: {0.5, 0.25}} {
		got, _, err := rosenbrock(upper).From(t.Context(), []float64{-1.2, 1})
		if err != nil || !floats.EqualApprox(got, want, 1e-4) {
			t.Errorf("upper bound %g: got %v, %v; want %v", upper, got, err, want)
		}
	}
}

func TestRefusesStartThatIsNotFinite(t *testing.T) {
	if _, _, err := rosenbrock(2).From(t.Context(), []float64{0, 2}); !errors.Is(err, ErrStart) {
		t.Errorf("got %v", err)
	}
}

func TestBestSkipsBadStartsAndKeepsTheLowest(t *testing.T) {
	// A tilted double well, which is not finite above 3.
	wells := func(x []float64) (float64, func() []float64) {
		if x[0] > 3 {
			return math.NaN(), nil
		}
		excess := x[0]*x[0] - 1
		return excess*excess + x[0]/4, func() []float64 { return []float64{4*x[0]*excess + 0.25} }
	}
	for _, concurrent := range []bool{false, true} {
		problem := Problem{
			Evaluate: wells, Lower: []float64{-5}, Upper: []float64{5},
			Iterations: 50, Tolerance: 1e-9, Concurrent: concurrent,
		}
		best, err := problem.Best(t.Context(), []float64{4}, []float64{1}, []float64{-0.9}, []float64{0.9})
		if err != nil || math.Abs(best[0]+1.03) > 0.01 {
			t.Errorf("got %v, %v", best, err)
		}
		if _, err := problem.Best(t.Context(), []float64{4}, []float64{5}); !errors.Is(err, ErrStart) {
			t.Errorf("without a finite start: got %v", err)
		}
	}
}
