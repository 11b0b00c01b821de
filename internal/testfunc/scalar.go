package testfunc

import "math"

func scalarFunctions() []Function {
	functions := []Function{
		{
			Name:        "piecewise",
			Description: "A fast wave, a plateau and a slow wave, with noise (Sauer, Gramacy and Higdon, equation 20)",
			Inputs:      cube(1, 0, 1),
			Noise:       0.1,
			Eval:        scalar(piecewise),
		},
		{
			Name:        "peak",
			Description: "A peak and a trough in one corner of a plain (Sauer, Gramacy and Higdon, equation 21)",
			Inputs:      cube(2, -2, 4),
			Eval:        scalar(peak),
		},
		{
			Name:        "ridge",
			Description: "Ripples across a steep diagonal front (Marmin, Ginsbourger, Baccou and Liandrat, equation 3)",
			Inputs:      cube(2, 0, 1),
			Eval:        scalar(ridge),
		},
		{
			Name:        "borehole",
			Description: "Water flow through a borehole between two aquifers (Harper and Gupta, 1983)",
			Inputs: []Input{
				{"rw", 0.05, 0.15}, {"r", 100, 50000}, {"tu", 63070, 115600}, {"hu", 990, 1110},
				{"tl", 63.1, 116}, {"hl", 700, 820}, {"l", 1120, 1680}, {"kw", 9855, 12045},
			},
			Outputs: []string{"flow"},
			Eval:    scalar(borehole),
		},
		{
			Name:        "sobol-g",
			Description: "A product of kinks, with coefficients (i - 2)/2 (Saltelli and Sobol, 1995)",
			Inputs:      cube(4, 0, 1),
			Eval:        scalar(sobolG),
		},
		{
			Name:        "franke",
			Description: "Two hills and a hollow on a slope (Franke, 1979)",
			Inputs:      cube(2, 0, 1),
			Eval:        scalar(franke),
		},
		{
			Name:        "ishigami",
			Description: "Waves with an input that acts only through another (Ishigami and Homma, 1990)",
			Inputs:      cube(3, -math.Pi, math.Pi),
			Eval:        scalar(ishigami),
		},
		{
			Name:        "otl-circuit",
			Description: "Midpoint voltage of a push-pull circuit without a transformer (Ben-Ari and Steinberg, 2007)",
			Inputs: []Input{
				{"rb1", 50, 150}, {"rb2", 25, 70}, {"rf", 0.5, 3},
				{"rc1", 1.2, 2.5}, {"rc2", 0.25, 1.2}, {"gain", 50, 300},
			},
			Outputs: []string{"voltage"},
			Eval:    scalar(otlCircuit),
		},
		{
			Name:        "wing-weight",
			Description: "Weight of a light aircraft's wing (Forrester, Sobester and Keane, 2008)",
			Inputs: []Input{
				{"area", 150, 200}, {"fuel", 220, 300}, {"aspect", 6, 10}, {"sweep", -10, 10},
				{"pressure", 16, 45}, {"taper", 0.5, 1}, {"thickness", 0.08, 0.18},
				{"load", 2.5, 6}, {"gross", 1700, 2500}, {"paint", 0.025, 0.08},
			},
			Outputs: []string{"weight"},
			Eval:    scalar(wingWeight),
		},
	}
	for i := range functions {
		if functions[i].Outputs == nil {
			functions[i].Outputs = []string{"y"}
		}
	}
	return functions
}

func scalar(f func([]float64) float64) func([]float64) []float64 {
	return func(x []float64) []float64 { return []float64{f(x)} }
}

func piecewise(x []float64) float64 {
	switch {
	case x[0] <= 0.33:
		return 1.35 * math.Cos(12*math.Pi*x[0])
	case x[0] <= 0.66:
		return 1.35
	default:
		return 1.35 * math.Cos(6*math.Pi*x[0])
	}
}

func peak(x []float64) float64 {
	return 10 * x[0] * math.Exp(-square(x[0])-square(x[1]))
}

func ridge(x []float64) float64 {
	return (math.Sin(15*x[0])+math.Cos(10*x[1]))/5 + math.Atan(10*(x[0]+x[1])-7.5)
}

func borehole(x []float64) float64 {
	rw, r, tu, hu, tl, hl, l, kw := x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]
	g := math.Log(r / rw)
	return 2 * math.Pi * tu * (hu - hl) / (g * (1 + 2*l*tu/(g*rw*rw*kw) + tu/tl))
}

func sobolG(x []float64) float64 {
	product := 1.0
	for i, v := range x {
		a := float64(i-1) / 2
		product *= (math.Abs(4*v-2) + a) / (1 + a)
	}
	return product
}

func franke(x []float64) float64 {
	u, v := 9*x[0], 9*x[1]
	return 0.75*math.Exp(-(square(u-2)+square(v-2))/4) +
		0.75*math.Exp(-square(u+1)/49-(v+1)/10) +
		0.5*math.Exp(-(square(u-7)+square(v-3))/4) -
		0.2*math.Exp(-square(u-4)-square(v-7))
}

func ishigami(x []float64) float64 {
	return math.Sin(x[0])*(1+0.1*square(square(x[2]))) + 7*square(math.Sin(x[1]))
}

func otlCircuit(x []float64) float64 {
	rb1, rb2, rf, rc1, rc2, gain := x[0], x[1], x[2], x[3], x[4], x[5]
	base := 12 * rb2 / (rb1 + rb2)
	load := gain * (rc2 + 9)
	return ((base+0.74)*load + 11.35*rf + 0.74*rf*load/rc1) / (load + rf)
}

func wingWeight(x []float64) float64 {
	area, fuel, aspect, sweep, pressure := x[0], x[1], x[2], x[3], x[4]
	taper, thickness, load, gross, paint := x[5], x[6], x[7], x[8], x[9]
	cos := math.Cos(sweep * math.Pi / 180)
	return 0.036*math.Pow(area, 0.758)*math.Pow(fuel, 0.0035)*math.Pow(aspect/square(cos), 0.6)*
		math.Pow(pressure, 0.006)*math.Pow(taper, 0.04)*math.Pow(100*thickness/cos, -0.3)*
		math.Pow(load*gross, 0.49) + area*paint
}
