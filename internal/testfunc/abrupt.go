package testfunc

import "math"

// abruptFunctions change suddenly somewhere, each in a way that simulators do.
func abruptFunctions() []Function {
	function := func(name, description string, inputs []Input, f func([]float64) float64) Function {
		return Function{Name: name, Description: description, Inputs: inputs, Outputs: []string{"y"}, Eval: scalar(f)}
	}
	return []Function{
		function("flame", "A steep and wavy front between two slopes", cube(2, 0, 1), flame),
		function("shock", "A jump across a curved surface, between two smooth regimes", cube(3, 0, 1), shock),
		function("resonance", "Amplitude of a forced oscillator, with a sharp crest",
			[]Input{{"frequency", 0.5, 2}, {"stiffness", 0.7, 2}, {"damping", 0.08, 0.3}}, resonance),
		function("column", "Load at which a column yields or buckles, whichever comes first",
			[]Input{{"length", 0.5, 3}, {"radius", 0.02, 0.05}, {"modulus", 70, 210}, {"strength", 0.2, 0.5}}, column),
	}
}

func flame(x []float64) float64 {
	return math.Tanh(20*(x[1]-0.5-0.2*math.Sin(5*x[0]))) + x[0]*x[1]
}

func shock(x []float64) float64 {
	if x[0]+0.5*square(x[1])+0.3*x[2] < 0.8 {
		return math.Sin(3*x[0]) * math.Exp(-x[1])
	}
	return 2 + x[1]*x[2] - square(x[0])/2
}

func resonance(x []float64) float64 {
	frequency, stiffness, damping := x[0], x[1], x[2]
	return 1 / math.Hypot(stiffness-square(frequency), 2*damping*frequency)
}

// column takes metres and gigapascals, and gives meganewtons.
func column(x []float64) float64 {
	length, radius, modulus, strength := x[0], x[1], x[2], x[3]
	area := math.Pi * square(radius)
	euler := square(math.Pi) * modulus * area * square(radius) / 4 / square(length)
	return 1000 * min(strength*area, euler)
}
