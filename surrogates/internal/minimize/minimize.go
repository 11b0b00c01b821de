// Package minimize finds a local minimum of a smooth function within bounds.
//
// It exists because gonum's optimisers have no bounds, and their line searches
// give up on the rounding noise of a likelihood whose covariance matrix is close
// to singular.
package minimize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/parallel"
)

const (
	longestStep        = 1.5  // in any one variable
	sufficientDecrease = 1e-4 // Armijo's constant
	backtracks         = 8
)

// Problem is a function to minimise over a box. Variables should be of order 1,
// such as logarithms.
type Problem struct {
	// Evaluate returns the value at x, and a function that gives the gradient
	// there and is called only if x is accepted. A value that is not finite marks
	// a point to avoid.
	Evaluate func(x []float64) (value float64, gradient func() []float64)

	Lower, Upper []float64

	// The search ends after so many iterations, or when two in a row each gain
	// less than Tolerance.
	Iterations int
	Tolerance  float64

	// Concurrent says that Evaluate may be called from several goroutines.
	Concurrent bool
}

// ErrStart reports a start at which the function is not finite.
var ErrStart = errors.New("the function is not finite at the start")

// Best returns the lowest of the local minima that the starts lead to, and the first
// of equal ones. It returns [ErrStart] only if that holds for every start.
func (p Problem) Best(ctx context.Context, starts ...[]float64) ([]float64, error) {
	optima, values := make([][]float64, len(starts)), make([]float64, len(starts))
	perTask := len(starts)
	if p.Concurrent {
		perTask = 1
	}
	err := parallel.Blocks(ctx, len(starts), perTask, func(from, to int) (err error) {
		for i := from; i < to && err == nil; i++ {
			optima[i], values[i], err = p.From(ctx, starts[i])
			if errors.Is(err, ErrStart) {
				values[i], err = math.Inf(1), nil
			}
		}
		return err
	})
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	if best := optima[floats.MinIdx(values)]; best != nil {
		return best, nil
	}
	return nil, fmt.Errorf("%w; are the outputs standardised?", ErrStart)
}

// From returns the best point found from start, and its value. The method is
// BFGS on the variables that no bound holds, with steps projected on the box and
// shortened until they gain enough (Nocedal and Wright 2006, chapters 3 and 6).
// Its own cost is variables² an iteration.
func (p Problem) From(ctx context.Context, start []float64) ([]float64, float64, error) {
	x := p.project(slices.Clone(start))
	value, gradientAt := p.Evaluate(x)
	if !array.Finite(value) {
		return nil, 0, ErrStart
	}
	gradient := gradientAt()
	var inverse *mat.SymDense // of the Hessian; nil stands for steepest descent
	for iteration, slow := 0, 0; iteration < p.Iterations && slow < 2; iteration++ {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		next, nextValue, nextGradient := p.lineSearch(x, value, gradient, p.direction(x, gradient, inverse))
		if next == nil {
			if inverse == nil {
				break
			}
			inverse = nil
			slow++
			continue
		}
		slow++
		if value-nextValue >= p.Tolerance {
			slow = 0
		}
		inverse = update(inverse, difference(next, x), difference(p.free(next, nextGradient), p.free(next, gradient)))
		x, value, gradient = next, nextValue, nextGradient
	}
	return x, value, nil
}

// held reports whether variable i is at a bound that the gradient presses on.
func (p Problem) held(i int, x, gradient []float64) bool {
	return x[i] <= p.Lower[i] && gradient[i] > 0 || x[i] >= p.Upper[i] && gradient[i] < 0
}

// free returns the gradient with zeros for the variables that are held.
func (p Problem) free(x, gradient []float64) []float64 {
	free := slices.Clone(gradient)
	for i := range free {
		if p.held(i, x, gradient) {
			free[i] = 0
		}
	}
	return free
}

func (p Problem) direction(x, gradient []float64, inverse *mat.SymDense) []float64 {
	direction := p.free(x, gradient)
	if inverse != nil {
		var product mat.VecDense
		product.MulVec(inverse, mat.NewVecDense(len(x), direction))
		for i := range direction {
			if !p.held(i, x, gradient) {
				direction[i] = product.AtVec(i)
			}
		}
	}
	floats.Scale(-min(1, longestStep/floats.Norm(direction, math.Inf(1))), direction)
	return direction
}

// lineSearch returns a better point with its value and gradient, or nil.
func (p Problem) lineSearch(x []float64, value float64, gradient, direction []float64) ([]float64, float64, []float64) {
	length := 1.0
	for range backtracks {
		next := p.project(floats.AddScaledTo(make([]float64, len(x)), x, length, direction))
		length /= 3
		expected := floats.Dot(gradient, difference(next, x))
		if !(expected < 0) {
			continue
		}
		nextValue, gradientAt := p.Evaluate(next)
		if nextValue <= value+sufficientDecrease*expected && !math.IsInf(nextValue, 0) {
			return next, nextValue, gradientAt()
		}
	}
	return nil, 0, nil
}

func (p Problem) project(x []float64) []float64 {
	for i := range x {
		x[i] = min(max(x[i], p.Lower[i]), p.Upper[i])
	}
	return x
}

// update applies the BFGS formula for a step s that changed the gradient by y:
//
//	H + (1 + yᵀHy/sᵀy)·ssᵀ/sᵀy − (Hysᵀ + syᵀH)/sᵀy.
//
// It skips a step without positive curvature, so that H stays positive definite.
func update(inverse *mat.SymDense, step, change []float64) *mat.SymDense {
	size := len(step)
	s, y := mat.NewVecDense(size, step), mat.NewVecDense(size, change)
	curvature := mat.Dot(s, y)
	if !(curvature > 1e-10*s.Norm(2)*y.Norm(2)) {
		return inverse
	}
	if inverse == nil {
		inverse = mat.NewSymDense(size, nil)
		for i := range size {
			inverse.SetSym(i, i, mat.Dot(s, s)/curvature)
		}
	}
	var hy mat.VecDense
	hy.MulVec(inverse, y)
	inverse.SymRankOne(inverse, (1+mat.Dot(y, &hy)/curvature)/curvature, s)
	inverse.RankTwo(inverse, -1/curvature, &hy, s)
	return inverse
}

func difference(a, b []float64) []float64 {
	return floats.SubTo(make([]float64, len(a)), a, b)
}
