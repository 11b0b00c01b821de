package kronecker

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// draw is a group's outputs, given one draw of each stage's parameters. It
// implements Process, Interpolator and CrossValidator of package fields.
type draw struct {
	*group
	fits []*fit // one for each stage

	// noisy says that the inputs' nugget is the runs' noise. Otherwise it is what
	// the process cannot resolve, and counts as uncertainty.
	noisy bool
}

// fit is a stage with its parameters fixed. It holds runs² numbers, and shares the
// runs' values with every other.
type fit struct {
	*stage
	inputs    *factor
	axes      []parameters
	equations []equation
}

// equation gives one output from the stage's givens.
type equation struct {
	estimate
	output int // its position in the group

	// nodeScales is the variance of the process at each node.
	nodeScales []float64

	// trendScale is the variance of the trend, taken as a process with the axes'
	// correlation. It matters only between nodes.
	trendScale float64
}

// sample returns the first stage's parameters over the inputs.
func (d *draw) sample() surrogates.Sample {
	p := d.fits[0].inputs.parameters
	return surrogates.Sample{"power": p.power(), "nugget": p.nugget(), "least length scale": math.Exp(slices.Min(p[firstLengthIndex:]))}
}

func (g *group) newFit(s *stage, p []parameters) (*fit, error) {
	factors := make([]*factor, len(p))
	for i := range factors {
		var err error
		factors[i], err = newFactor(s.domains[i], p[i])
		if err != nil {
			return nil, err
		}
	}
	f := &fit{stage: s, inputs: factors[0], axes: p[1:]}
	if len(s.responses) > 0 {
		estimates, err := s.estimates(factors)
		if err != nil {
			return nil, err
		}
		for i, output := range s.responses {
			f.equations = append(f.equations, equation{estimate: estimates[i], output: output})
		}
	}
	for _, output := range s.constants {
		f.equations = append(f.equations, equation{output: output})
	}
	for i, e := range f.equations {
		f.equations[i].nodeScales = g.nodeScales(s, e, f.inputs)
		if len(g.axes) > 0 {
			f.equations[i].trendScale = g.trendScale(s, e, factors)
		}
	}
	return f, nil
}

// nodeScales estimates the scale anew at each node, from its own residuals r as
// rᵀPr/(runs − 3), less the node's share of the coefficients. The paper has one
// scale for the grid, which gives a boundary condition the same error bars as the
// liveliest node. The means do not depend on the choice.
func (g *group) nodeScales(s *stage, e equation, inputs *factor) []float64 {
	residuals := g.residuals(s, e, inputs)
	scales := make([]float64, residuals.Cols)
	linalg.ColumnSumSquares(scales, residuals)
	floats.Scale(g.perDegree(e), scales)
	return scales
}

// residuals returns an equation's, as run × node, whitened along the runs.
func (g *group) residuals(s *stage, e equation, inputs *factor) linalg.Matrix {
	residuals := leading(slices.Clone(g.centred[e.output]), g.runs)
	for i, coefficient := range e.coefficients {
		linalg.Axpy(residuals.Data, -coefficient, g.centred[s.givens[i]])
	}
	inputs.Whiten(residuals, make([]float64, residuals.Cols))
	return residuals
}

// perDegree turns a node's sum of squares into its scale.
func (g *group) perDegree(e equation) float64 {
	return 1 / max(float64(g.runs-3)-float64(len(e.coefficients))/float64(len(g.means[0])), 1)
}

// trendScale returns μᵀR⁻¹μ/nodes, for the estimated trend μ and the axes' R.
func (g *group) trendScale(s *stage, e equation, factors []*factor) float64 {
	weights := factors[0].TrendWeights()
	trend := g.combine(e.output, leading(weights, g.runs))
	for i, coefficient := range e.coefficients {
		linalg.Axpy(trend, -coefficient, g.combine(s.givens[i], leading(weights, g.runs)))
	}
	whitened := whitenExcept(gather(leading(trend, 1), s.thinned), factors[1:], 0)
	factors[1].Whiten(whitened, nil)
	return linalg.Dot(whitened.Data, whitened.Data) / float64(len(s.thinned))
}

// combine returns weighted sums of an output's runs, as target × node. Each
// target's weights sum to 1.
func (g *group) combine(output int, weights linalg.Matrix) []float64 {
	sums := leading(slices.Repeat(g.means[output], weights.Cols), weights.Cols)
	linalg.MulTransA(sums, 1, weights, leading(g.centred[output], g.runs), 1)
	return sums.Data
}

// reach returns the variance that each equation's process, if its correlation at
// a point were 1, would give to each of the group's outputs, averaged over the grid:
// to its own directly, and to later ones through their coefficients. It is indexed by
// stage and output.
func (d *draw) reach() [][]float64 {
	count := len(d.outputs)
	effects := linalg.New(count, count) // of the column's process on the row's output
	for _, f := range d.fits {
		for _, e := range f.equations {
			effects.Set(e.output, e.output, 1)
			for i, coefficient := range e.coefficients {
				linalg.Axpy(effects.Row(e.output), coefficient, effects.Row(f.givens[i]))
			}
		}
	}
	reach := make([][]float64, len(d.fits))
	for s, f := range d.fits {
		reach[s] = make([]float64, count)
		for _, e := range f.equations {
			scale := floats.Sum(e.nodeScales) / float64(len(e.nodeScales))
			for output := range count {
				effect := effects.At(output, e.output)
				reach[s][output] += effect * effect * scale
			}
		}
	}
	return reach
}

// Noise implements Process of package fields.
func (d *draw) Noise() []float64 {
	noise := make([]float64, len(d.outputs))
	if d.noisy {
		for s, variances := range d.reach() {
			linalg.Axpy(noise, d.fits[s].inputs.Nugget(), variances)
		}
	}
	return noise
}

// designDraws returns a draw for each stage, numbered from first on. Their
// variances add up to the outputs', averaged over the grid, given the coefficients.
func (d *draw) designDraws(first int) []surrogates.Draw {
	var draws []surrogates.Draw
	for s, variances := range d.reach() {
		inputs := d.fits[s].inputs
		draws = append(draws, surrogates.Draw{
			Process: inputs.process(), Nugget: inputs.Nugget(),
			Outputs: []int{first + s}, Weights: []float64{1}, Scales: []float64{floats.Sum(variances)},
		})
	}
	return draws
}
