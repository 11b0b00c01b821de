package nonseparable

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/fsa"
)

// viewPoints is about the number of points that are predicted at once.
const viewPoints = 256

// process is a group that has been conditioned on its runs (equations 12 and 13,
// with the variance that estimating the mean adds). It implements Process,
// Interpolator and CrossValidator of package fields.
type process struct {
	grid
	outputs []int
	runs    int

	inputScales, axisScales []float64
	nodes                   linalg.Matrix // divided by axisScales
	gp                      *fsa.GP
	scales                  []float64     // each output's variance
	between                 linalg.Matrix // Σ, their covariance

	// The nugget is one of these, and the other is 0.
	noise, unresolved float64
}

// condition returns the group's process, which is exact up to so many points.
func (m Model) condition(ctx context.Context, g *group, fitted parameters, exactLimit int) (*process, error) {
	p := &process{
		grid: g.grid, outputs: g.outputs, runs: g.runs.Rows,
		inputScales: fitted.LengthScales[:g.inputs], axisScales: fitted.LengthScales[g.inputs:],
	}
	runs := fsa.Divided(g.runs, p.inputScales)
	p.nodes = fsa.Divided(g.nodes, p.axisScales)
	points := cross(runs, p.nodes)
	var layout fsa.Layout
	if points.Rows > exactLimit {
		layout = newLayout(runs, p.nodes, points)
	}
	prior := fsa.Prior{Covariance: g.covariance(fitted), Nugget: fitted.Nugget, Trend: exact.Constant}
	var err error
	p.gp, err = fsa.Condition(ctx, prior, layout, points, g.values)
	if err != nil {
		return nil, err
	}
	if m.Noisy {
		p.noise = p.gp.Prior().Nugget
	} else {
		p.unresolved = p.gp.Prior().Nugget
	}
	// With the variance integrated out, predictions are Student's t with m degrees
	// of freedom, and their variance has the factor eᵀe/(m − 2).
	squares := p.gp.Squares()
	p.scales = make([]float64, len(g.outputs))
	for j := range p.scales {
		switch {
		case points.Rows == 1:
			p.scales[j] = 1 // one value says nothing, and outputs are standardised
		case varies(g.values, j):
			p.scales[j] = squares.At(j, j) / float64(max(p.gp.DegreesOfFreedom()-2, 1))
		}
	}
	p.between = array.Packed(len(p.scales), len(p.scales))
	for j, scale := range p.scales {
		for k := 0; k < j && points.Rows > 1 && min(scale, p.scales[k]) > 0; k++ {
			p.between.Set(k, j, scale*squares.At(j, k)/squares.At(j, j))
		}
		p.between.Set(j, j, scale)
	}
	linalg.Mirror(p.between)
	return p, nil
}

func (p *process) Predict(ctx context.Context, points [][]float64) ([]surrogates.Prediction, error) {
	return p.predict(ctx, points, p.nodes)
}

func (p *process) PredictOn(ctx context.Context, points, grid [][]float64) ([]surrogates.Prediction, error) {
	return p.predict(ctx, points, fsa.Divided(p.coordinates(grid), p.axisScales))
}

func (p *process) predict(ctx context.Context, points [][]float64, nodes linalg.Matrix) ([]surrogates.Prediction, error) {
	inputs, err := p.scaleInputs(points)
	if err != nil {
		return nil, err
	}
	predictions := p.newPredictions(len(points), nodes.Rows)
	err = parallel.Blocks(ctx, nodes.Rows, max(viewPoints/len(points), 1), func(from, to int) error {
		view := p.gp.View(cross(inputs, nodes.Slice(from, to, 0, nodes.Cols)))
		p.fill(predictions, from, to, view.Mean, view.Variance(), p.unresolved)
		return nil
	})
	return predictions, err
}

// Average gives equation 14 and its error bar, node by node. Unresolved detail
// averages out.
func (p *process) Average(ctx context.Context, points [][]float64) ([]surrogates.Prediction, error) {
	inputs, err := p.scaleInputs(points)
	if err != nil {
		return nil, err
	}
	// The prior is stationary, and every node has the same clusters of runs.
	prior, err := p.gp.WithinBlocks(ctx, p.atNode(inputs, 0))
	if err != nil {
		return nil, err
	}
	predictions := p.newPredictions(1, p.nodes.Rows)
	err = parallel.For(ctx, p.nodes.Rows, func(node int) error {
		means, variance := p.gp.Average(p.atNode(inputs, node), prior)
		p.fill(predictions, node, node+1, func(j int) []float64 { return means[j : j+1] }, []float64{variance}, 0)
		return nil
	})
	return predictions, err
}

func (p *process) LeaveOneOut(ctx context.Context) ([]surrogates.Prediction, error) {
	means, variances, err := p.gp.LeaveGroupsOut(ctx, p.runs, func(row int) int { return row / p.nodes.Rows })
	if err != nil {
		return nil, err
	}
	predictions := p.newPredictions(p.runs, p.nodes.Rows)
	p.fill(predictions, 0, p.nodes.Rows, func(j int) []float64 { return means[j] }, variances, p.unresolved)
	return predictions, nil
}

func (p *process) Noise() []float64 {
	return floats.ScaleTo(make([]float64, len(p.scales)), p.noise, p.scales)
}

func (p *process) scaleInputs(points [][]float64) (linalg.Matrix, error) {
	inputs, err := exact.Matrix(points, len(p.inputScales))
	return fsa.Divided(inputs, p.inputScales), err
}

// atNode returns the points that join scaled inputs to one node.
func (p *process) atNode(inputs linalg.Matrix, node int) linalg.Matrix {
	return cross(inputs, p.nodes.Slice(node, node+1, 0, p.nodes.Cols))
}

func (p *process) newPredictions(points, nodes int) []surrogates.Prediction {
	rows := func() [][]float64 { return slices.Collect(slices.Chunk(make([]float64, points*nodes), nodes)) }
	predictions := make([]surrogates.Prediction, len(p.outputs))
	for j := range predictions {
		predictions[j] = surrogates.Prediction{Mean: rows(), Variance: rows()}
	}
	return predictions
}

// fill sets the nodes from..to of every row, given moments in the order of [cross]
// and variances, with an extra one for all, in the units of the correlation.
func (p *process) fill(dst []surrogates.Prediction, from, to int, means func(j int) []float64, variances []float64, extra float64) {
	for j, prediction := range dst {
		for i, mean := range means(j) {
			row, node := i/(to-from), from+i%(to-from)
			prediction.Mean[row][node], prediction.Variance[row][node] = mean, p.scales[j]*(variances[i]+extra)
		}
	}
}
