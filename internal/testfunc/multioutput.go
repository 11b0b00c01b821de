package testfunc

import "math"

// multiOutputFunctions are those of Chang and Sung's paper on deep intrinsic
// coregionalisation, appendix A.
func multiOutputFunctions() []Function {
	function := func(name, what string, inputs []Input, outputs int, eval func([]float64) []float64) Function {
		return Function{
			Name:        name,
			Description: what + " (Chang and Sung, appendix A)",
			Inputs:      inputs,
			Outputs:     numbered("y", outputs),
			Eval:        eval,
		}
	}
	return []Function{
		function("forrester", "Forrester's function and a tilted copy", cube(1, 0, 1), 2, forrester),
		function("convolved", "Two sine waves and a parabola", cube(1, 0, 10), 3, convolved),
		function("damped-wave", "Three waves that die away", cube(1, 0, 1), 3, dampedWave),
		function("perdikaris", "A sine wave and its scaled square", cube(1, 0, 1), 2, perdikaris),
		function("branin", "Branin's function and two distortions of it", []Input{{"x1", -5, 10}, {"x2", 0, 15}}, 3, branin),
		function("mop2", "Two wells on a plateau", cube(2, -2, 2), 2, mop2),
		function("currin", "Currin's function and a blurred copy", cube(2, 0, 1), 2, currin),
		function("park", "Park's function and a biased copy", cube(4, 0, 1), 2, park),
	}
}

func forrester(x []float64) []float64 {
	y := square(6*x[0]-2) * math.Sin(12*x[0]-4)
	return []float64{y, 0.5*y + 10*(x[0]-0.5) + 5}
}

func convolved(x []float64) []float64 {
	return []float64{5 * math.Sin(1.5*x[0]), 5*math.Sin(x[0]) - 3, square(x[0])/10 - 5}
}

func dampedWave(x []float64) []float64 {
	wave := func(decay, cosRate, sinRate float64) float64 {
		return math.Exp(-decay*x[0]) * (math.Cos(cosRate*math.Pi*x[0]-1) + math.Sin(sinRate*math.Pi*x[0]-1))
	}
	return []float64{5*wave(10, 10, 10) - 0.2, 6*wave(5, 10, 5) - 0.1, 4*wave(15, 5, 15) - 0.3}
}

func perdikaris(x []float64) []float64 {
	y := math.Sin(8 * math.Pi * x[0])
	return []float64{y, (x[0] - math.Sqrt2) * y * y}
}

func branin(x []float64) []float64 {
	fine := func(u, v float64) float64 {
		return square(-1.275*square(u/math.Pi)+5*u/math.Pi+v-6) + (10-5/(4*math.Pi))*math.Cos(u) + 10
	}
	medium := func(u, v float64) float64 {
		return 10*math.Sqrt(fine(u, v)) + 2*(u-0.5) - 3*(3*v-1) - 1
	}
	u, v := x[0], x[1]
	return []float64{medium(1.2*(u+2), 1.2*(v+2)) - 3*v + 1, medium(u, v), fine(u, v)}
}

func mop2(x []float64) []float64 {
	well := func(centre float64) float64 { return 1 - math.Exp(-square(x[0]-centre)-square(x[1]-centre)) }
	return []float64{well(1 / math.Sqrt2), well(-1 / math.Sqrt2)}
}

func currin(x []float64) []float64 {
	// At v = 0 the exponent is -Inf, which gives the limit from above.
	sharp := func(u, v float64) float64 {
		return (1 - math.Exp(-0.5/max(v, 0))) * (((2300*u+1900)*u+2092)*u + 60) / (((100*u+500)*u+4)*u + 20)
	}
	const step = 0.05
	u, v := x[0], x[1]
	blurred := (sharp(u+step, v+step) + sharp(u+step, v-step) + sharp(u-step, v+step) + sharp(u-step, v-step)) / 4
	return []float64{sharp(u, v), blurred}
}

// park follows the original definition, since the appendix misplaces two
// fraction bars. The first term, (x₁/2)·(√(1 + (x₂ + x₃²)·x₄/x₁²) − 1), is
// multiplied out so that it holds at x₁ = 0.
func park(x []float64) []float64 {
	y := (math.Sqrt(square(x[0])+(x[1]+square(x[2]))*x[3])-x[0])/2 + (x[0]+3*x[3])*math.Exp(1+math.Sin(x[2]))
	return []float64{y, (1+math.Sin(x[0])/10)*y - 2*x[0] + square(x[1]) + square(x[2]) + 0.5}
}
