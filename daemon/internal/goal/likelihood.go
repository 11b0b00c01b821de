package goal

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/rows"
)

// A gauge holds the measurements of one output. In units of their errors, the gap between them and the
// surrogate's mean is normal with the covariance
//
//	I + R·(ε·I/count + (1 − ε)·Σ shareₖ·uₖ·uₖᵀ),
//
// where R is the sum of the surrogate's variances. So the surrogate's errors at a field's nodes go
// together, along the directions uₖ in which the runs vary. Their shares follow the singular values
// and not their squares, as the lesser directions are the harder to learn. For one value it is exact.
type gauge struct {
	output       int
	measurements []rows.Measurement
	columns      []int // in a row of all outputs
	directions   [][]float64
	shares       []float64
}

// unstructured is ε above.
const unstructured = 0.1

func (s *study) gauges() (gauges []gauge) {
	const mostRuns, mostDirections = 256, 24
	runs := s.emulator.Runs()
	runs = runs[max(0, len(runs)-mostRuns):]
	for j, out := range s.outputs {
		g := gauge{output: j, measurements: slices.DeleteFunc(slices.Clone(s.Goal.Measurements), func(m rows.Measurement) bool { return m.Output != j })}
		if len(g.measurements) == 0 {
			continue
		}
		scaled := mat.NewDense(len(runs), len(g.measurements), nil)
		for k, m := range g.measurements {
			column := make([]float64, len(runs))
			for i, run := range runs {
				column[i] = run.Outputs[out.Name].Numbers[m.Node] / m.SD
			}
			floats.AddConst(-stat.Mean(column, nil), column)
			scaled.SetCol(k, column)
			g.columns = append(g.columns, out.First+m.Node)
		}
		var svd mat.SVD
		if svd.Factorize(scaled, mat.SVDThinV) && svd.Values(nil)[0] > 0 {
			var directions mat.Dense
			svd.VTo(&directions)
			g.shares = svd.Values(nil)
			g.shares = g.shares[:min(len(g.shares), mostDirections)]
			floats.Scale(1/floats.Sum(g.shares), g.shares)
			for k := range g.shares {
				g.directions = append(g.directions, mat.Col(nil, k, &directions))
			}
		}
		gauges = append(gauges, g)
	}
	return gauges
}

// A misfit is how far a forecast is from some measurements.
type misfit struct {
	squares, logDeterminant float64
	variance                float64 // R
}

func (g gauge) misfit(f forecast) (m misfit) {
	gaps := make([]float64, len(g.columns))
	for i, column := range g.columns {
		measured := g.measurements[i]
		gaps[i] = (f.mean[column] - measured.Value) / measured.SD
		deviation := f.deviation[column] / measured.SD
		m.variance += deviation * deviation
	}
	base, rest := 1+unstructured*m.variance/float64(len(gaps)), floats.Dot(gaps, gaps)
	for k, direction := range g.directions {
		along, variance := floats.Dot(direction, gaps), base+(1-unstructured)*m.variance*g.shares[k]
		rest, m.squares, m.logDeterminant = rest-along*along, m.squares+along*along/variance, m.logDeterminant+math.Log(variance)
	}
	m.squares += max(rest, 0) / base
	m.logDeterminant += float64(len(gaps)-len(g.directions)) * math.Log(base)
	return m
}

// blur returns the surrogate's variance over that of the measurements, in each direction that the inputs can move them.
func (g gauge) blur(f forecast, inputs int) float64 {
	return g.misfit(f).variance / float64(min(len(g.columns), inputs))
}

// misfitOf returns the sum over all gauges.
func misfitOf(gauges []gauge, f forecast) (sum misfit) {
	for _, g := range gauges {
		m := g.misfit(f)
		sum.squares, sum.logDeterminant = sum.squares+m.squares, sum.logDeterminant+m.logDeterminant
	}
	return sum
}

// logWeight turns a deviance into one that is finite, and falls away where the simulator is more likely to fail than to work.
func logWeight(deviance float64, f forecast) float64 {
	if !(deviance < 1e200) {
		deviance = 1e200
	}
	return math.Log(min(max(2*(1-f.failure), 1e-9), 1)) - deviance/2
}

func logLikelihood(gauges []gauge, f forecast) float64 {
	m := misfitOf(gauges, f)
	return logWeight(m.squares+m.logDeterminant, f)
}

// logPlausibility is the same wherever the measurements are within the uncertainty, however wide
// that is, as in history matching (Craig and others 1997).
func logPlausibility(gauges []gauge, f forecast) float64 {
	count := 0.0
	for _, g := range gauges {
		count += float64(len(g.columns))
	}
	return logWeight(max(misfitOf(gauges, f).squares, count+math.Sqrt(2*count)), f)
}

// LogLikelihoods returns those of a campaign's measurements at some points, up to a constant.
func LogLikelihoods(ctx context.Context, c *campaign.Campaign, e *emulator.Emulator, points [][]float64) ([]float64, error) {
	s, err := newStudy(ctx, c, e, true)
	if err != nil {
		return nil, err
	}
	gauges, logs := s.gauges(), make([]float64, len(points))
	return logs, s.each(points, func(i int, f forecast) { logs[i] = logLikelihood(gauges, f) })
}
