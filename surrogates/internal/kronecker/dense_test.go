package kronecker

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/surrogates/fields"
)

// This file is the model written with whole covariance matrices, for outputs that
// all lie on axes 0 and 1. It shares no algebra with the package.

// site is an input and a place on the grid.
type site struct {
	input []float64
	place [2]float64
}

func sitesOf(inputs, grid [][]float64) (sites []site) {
	for _, input := range inputs {
		for _, first := range grid[0] {
			for _, second := range grid[1] {
				sites = append(sites, site{input, [2]float64{first, second}})
			}
		}
	}
	return sites
}

func correlation(p parameters, a, b []float64) float64 {
	sum := 0.0
	for k := range a {
		sum += math.Pow(math.Abs(a[k]-b[k])/math.Exp(p[firstLengthIndex+k]), 2-math.Exp(p[roughnessIndex]))
	}
	return math.Exp(-sum / 2)
}

func product(factors ...mat.Matrix) *mat.Dense {
	var result mat.Dense
	result.Product(factors...)
	return &result
}

func inverse(m mat.Matrix) *mat.Dense {
	var result mat.Dense
	if err := result.Inverse(m); err != nil {
		panic(err)
	}
	return &result
}

// plus returns a + factor·b.
func plus(a mat.Matrix, factor float64, b mat.Matrix) *mat.Dense {
	var result mat.Dense
	result.Apply(func(i, k int, value float64) float64 { return value + factor*b.At(i, k) }, a)
	return &result
}

func logDet(m mat.Matrix) float64 {
	value, _ := mat.LogDet(m)
	return value
}

// dense is one stage.
type dense struct {
	data       fields.Data
	parameters []parameters

	sites, nodes []site
	covariance   *mat.Dense // R
	basis        *mat.Dense // H, a constant at each node
	trend        *mat.Dense // (HᵀR⁻¹H)⁻¹HᵀR⁻¹
	precision    *mat.Dense // P
}

func gridOf(data fields.Data) [][]float64 {
	return [][]float64{data.Axes[0].Values, data.Axes[1].Values}
}

func newDense(data fields.Data, p []parameters) *dense {
	d := &dense{data: data, parameters: p, sites: sitesOf(data.Inputs, gridOf(data)), nodes: sitesOf(data.Inputs[:1], gridOf(data))}
	d.covariance = d.between(d.sites, d.sites, p[0].nugget())
	d.basis = d.basisAt(d.sites)
	inverted := inverse(d.covariance)
	d.trend = product(inverse(product(d.basis.T(), inverted, d.basis)), d.basis.T(), inverted)
	d.precision = plus(inverted, -1, product(inverted, d.basis, d.trend))
	return d
}

func (d *dense) onGrid(a, b site) float64 {
	result := 1.0
	for k, axis := range d.data.Axes {
		span := axis.Values[len(axis.Values)-1] - axis.Values[0]
		value := correlation(d.parameters[k+1], []float64{a.place[k] / span}, []float64{b.place[k] / span})
		if a.place[k] == b.place[k] {
			value += d.parameters[k+1].nugget()
		}
		result *= value
	}
	return result
}

func tabulate(a, b []site, f func(a, b site) float64) *mat.Dense {
	m := mat.NewDense(len(a), len(b), nil)
	m.Apply(func(i, k int, _ float64) float64 { return f(a[i], b[k]) }, m)
	return m
}

func (d *dense) between(a, b []site, nugget float64) *mat.Dense {
	return tabulate(a, b, func(a, b site) float64 {
		value := correlation(d.parameters[0], a.input, b.input)
		if slices.Equal(a.input, b.input) {
			value += nugget
		}
		return value * d.onGrid(a, b)
	})
}

// basisAt kriges the nodes' constants to the sites.
func (d *dense) basisAt(sites []site) *mat.Dense {
	return product(tabulate(sites, d.nodes, d.onGrid), inverse(tabulate(d.nodes, d.nodes, d.onGrid)))
}

// values returns a column for each of the outputs.
func (d *dense) values(outputs ...int) *mat.Dense {
	m := mat.NewDense(len(d.sites), len(outputs), nil)
	for k, output := range outputs {
		m.SetCol(k, slices.Concat(d.data.Outputs[output].Values...))
	}
	return m
}

func (d *dense) logLikelihood(givens, responses []int) float64 {
	design := d.basis
	if len(givens) > 0 {
		design = new(mat.Dense)
		design.Augment(d.basis, d.values(givens...))
	}
	values, terms := design.Dims()
	inverted, y := inverse(d.covariance), d.values(responses...)
	information := product(design.T(), inverted, design)
	residuals := plus(y, -1, product(design, inverse(information), design.T(), inverted, y))
	return -float64(len(responses))/2*(logDet(d.covariance)+logDet(information)) -
		float64(values-terms)/2*logDet(product(residuals.T(), inverted, residuals))
}

// denseEquation is an output's estimates.
type denseEquation struct {
	coefficients, covariance *mat.Dense
	scale, trendScale        float64
	nodeScales               []float64
}

func (d *dense) equation(givens []int, output int) (e denseEquation) {
	rest, information := d.values(output), new(mat.Dense)
	if len(givens) > 0 {
		z := d.values(givens...)
		information = inverse(product(z.T(), d.precision, z))
		e.coefficients = product(information, z.T(), d.precision, rest)
		rest = plus(rest, -1, product(z, e.coefficients))
	}
	e.scale = product(rest.T(), d.precision, rest).At(0, 0) / float64(len(d.sites)-len(d.nodes)-len(givens)-2)
	if len(givens) > 0 {
		information.Scale(e.scale, information)
		e.covariance = information
	}
	// Each node's values, alone, are a process over the inputs.
	runs, nodes := len(d.data.Inputs), len(d.nodes)
	for node := range nodes {
		own := tabulate(d.sites, d.sites, func(a, b site) float64 {
			if a.place == d.nodes[node].place && b.place == a.place && slices.Equal(a.input, b.input) {
				return 1
			}
			return 0
		})
		alone := product(own, rest)
		squares := product(alone.T(), d.precision, alone).At(0, 0) / inverse(tabulate(d.nodes, d.nodes, d.onGrid)).At(node, node)
		e.nodeScales = append(e.nodeScales, squares/(float64(runs-3)-float64(len(givens))/float64(nodes)))
	}
	trend := product(d.trend, rest)
	e.trendScale = product(trend.T(), inverse(tabulate(d.nodes, d.nodes, d.onGrid)), trend).At(0, 0) / float64(len(d.nodes))
	return e
}

// krige returns the weights of universal kriging, and the covariance of its errors
// under an equation. The nugget counts as part of the targets.
func (d *dense) krige(targets []site, e denseEquation, nugget float64) (weights, covariance *mat.Dense) {
	cross, basis := d.between(targets, d.sites, 0), d.basisAt(targets)
	weights = plus(product(cross, d.precision), 1, product(basis, d.trend))
	covariance = plus(d.between(targets, targets, nugget), 1, product(weights, d.covariance, weights.T()))
	covariance = plus(plus(covariance, -1, product(weights, cross.T())), -1, product(cross, weights.T()))

	// What the nodes do not explain has the grid's scale, and the rest the nodes' own.
	unexplained := plus(tabulate(targets, targets, d.onGrid), -1, product(basis, tabulate(d.nodes, targets, d.onGrid)))
	var unseen mat.Dense
	unseen.DivElem(d.between(targets, targets, nugget), tabulate(targets, targets, d.onGrid))
	unseen.MulElem(&unseen, unexplained)
	roots := mat.NewDiagDense(len(targets), nil)
	for i, target := range targets {
		squares := floats.MulTo(make([]float64, len(d.nodes)), basis.RawRowView(i), basis.RawRowView(i))
		roots.SetDiag(i, math.Sqrt(stat.Mean(e.nodeScales, squares)/d.onGrid(target, target)))
	}
	return weights, plus(plus(product(roots, plus(covariance, -1, &unseen), roots), e.scale, &unseen), e.trendScale, unexplained)
}

// denseModel has a stage for each output. Under separable they are all the same.
type denseModel struct {
	stages    []*dense
	givens    [][]int
	equations []denseEquation
}

// predict returns each output's mean at the targets, and its whole covariance.
func (m denseModel) predict(targets []site, withNugget bool) (means, covariances []*mat.Dense) {
	joint := map[[2]int]mat.Matrix{}
	zero := mat.NewDense(len(targets), len(targets), nil)
	for j, d := range m.stages {
		e, nugget := m.equations[j], 0.0
		if withNugget {
			nugget = d.parameters[0].nugget()
		}
		weights, covariance := d.krige(targets, e, nugget)
		mean := product(weights, d.values(j))
		for _, a := range m.givens[j] {
			gap := plus(means[a], -1, product(weights, d.values(a)))
			mean = plus(mean, e.coefficients.At(a, 0), gap)
			shared := zero
			for _, b := range m.givens[j] {
				shared = plus(shared, e.coefficients.At(b, 0), joint[[2]int{a, b}])
				other := plus(means[b], -1, product(weights, d.values(b)))
				covariance = plus(covariance, e.covariance.At(a, b), plus(product(gap, other.T()), 1, joint[[2]int{a, b}]))
			}
			covariance = plus(covariance, e.coefficients.At(a, 0), shared)
			joint[[2]int{a, j}], joint[[2]int{j, a}] = shared, shared.T()
		}
		joint[[2]int{j, j}] = covariance
		means, covariances = append(means, mean), append(covariances, covariance)
	}
	return means, covariances
}
