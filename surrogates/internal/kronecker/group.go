package kronecker

import (
	"cmp"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/centre"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

const (
	// likelihoodNodes is the most nodes of an axis that the likelihood sees. A longer
	// axis is thinned evenly, since its factor costs the cube of its length.
	likelihoodNodes = 256

	// valuesPerRegressor is how many values an output needs for each regressor. With
	// fewer, the regressors would explain it by chance.
	valuesPerRegressor = 5
)

// group is the outputs that share a list of axes.
type group struct {
	outputs []int // among the data's
	axes    []axis
	runs    int

	// For each output: its mean over the runs at each node, and the rest, as run ×
	// node. Taking the mean out changes no result, and saves digits.
	means, centred [][]float64

	stages []*stage
}

// axis is one of the data's, with a map of each coordinate's range to the unit interval.
type axis struct {
	index        int
	values       []float64
	first, spans []float64
	mesh         *mesh // nil unless the nodes are scattered
}

func newAxis(index int, given fields.Axis) axis {
	a := axis{index: index, values: slices.Clone(given.Values)}
	ends := [][2]float64{{a.values[0], a.values[len(a.values)-1]}}
	if given.Dimensions > 0 {
		a.mesh, ends = &mesh{factors: map[string]*meshFactor{}}, nil
		for _, values := range array.RowsOf(array.Transposed(leading(a.values, given.Nodes()))) {
			ends = append(ends, [2]float64{slices.Min(values), slices.Max(values)})
		}
	}
	for _, end := range ends {
		a.first, a.spans = append(a.first, end[0]), append(a.spans, cmp.Or(end[1]-end[0], max(end[0], -end[0], 1)))
	}
	return a
}

func (a axis) nodes() int { return len(a.values) / len(a.first) }

// domain returns the points at some coordinates in the user's units.
func (a axis) domain(values []float64) domain {
	points := linalg.New(len(a.first), len(values)/len(a.first))
	for i, value := range values {
		k := i % points.Rows
		points.Set(k, i/points.Rows, (value-a.first[k])/a.spans[k])
	}
	return domain{points: points}
}

// stage is a regression among a group's outputs, which are given by their
// positions there. Its regressors, the givens, are responses of earlier stages.
type stage struct {
	*regression
	givens, responses []int

	// constants are further responses that are the same in every run. They say
	// nothing about the correlation, and have no process.
	constants []int

	thinned []int // the nodes that the regression sees
}

// newGroups sorts the outputs into groups, in the order in which they come.
func (m Model) newGroups(data fields.Data) []*group {
	var groups []*group
	for j, output := range data.Outputs {
		i := slices.IndexFunc(groups, func(g *group) bool { return slices.Equal(data.Outputs[g.outputs[0]].Axes, output.Axes) })
		if i < 0 {
			i, groups = len(groups), append(groups, &group{runs: len(data.Inputs)})
			for _, index := range output.Axes {
				groups[i].axes = append(groups[i].axes, newAxis(index, data.Axes[index]))
			}
		}
		centred, mean := centre.Runs(output.Values)
		g := groups[i]
		g.outputs, g.means, g.centred = append(g.outputs, j), append(g.means, mean), append(g.centred, centred.Data)
	}
	inputs := domain{points: array.Columns(data.Inputs), trend: exact.Constant}
	for _, g := range groups {
		g.addStages(inputs, m.Conditional)
	}
	return groups
}

// addStages makes one stage of all outputs, or if conditional one of each.
func (g *group) addStages(inputs domain, conditional bool) {
	domains, nodes := g.thin()
	domains = slices.Insert(domains, 0, inputs)
	tensors := make([][]float64, len(g.outputs))
	var varying []int
	for j := range g.outputs {
		if conditional || j == 0 {
			s := &stage{regression: &regression{domains: domains}, thinned: nodes}
			s.regressors = min(len(varying), s.degreesOfFreedom()/valuesPerRegressor)
			s.givens = slices.Clone(varying[:s.regressors])
			for _, k := range s.givens {
				s.tensors = append(s.tensors, tensors[k])
			}
			g.stages = append(g.stages, s)
		}
		s := g.stages[len(g.stages)-1]
		tensors[j] = gather(leading(g.centred[j], g.runs), nodes)
		if slices.ContainsFunc(tensors[j], func(value float64) bool { return value != 0 }) {
			varying, s.responses, s.tensors = append(varying, j), append(s.responses, j), append(s.tensors, tensors[j])
		} else {
			s.constants = append(s.constants, j)
		}
	}
}

// thin returns the axes as the likelihood sees them, and the indices of those nodes.
func (g *group) thin() (domains []domain, nodes []int) {
	nodes = []int{0}
	for _, a := range g.axes {
		kept := make([]int, min(a.nodes(), likelihoodNodes))
		for i := range kept {
			kept[i] = i * (a.nodes() - 1) / max(len(kept)-1, 1)
		}
		if a.mesh != nil && len(kept) < a.nodes() {
			kept = a.spread(len(kept))
		}
		seen := a.domain(array.PickRows(leading(a.values, a.nodes()), kept).Data)
		seen.settles = a.isLargeMesh()
		var longer []int
		for _, node := range nodes {
			for _, i := range kept {
				longer = append(longer, node*a.nodes()+i)
			}
		}
		domains, nodes = append(domains, seen), longer
	}
	return domains, nodes
}

// gather returns some ascending columns of a matrix without gaps, as a tensor.
func gather(m linalg.Matrix, columns []int) []float64 {
	if len(columns) == m.Cols {
		return m.Data
	}
	return array.Pick(m, columns).Data
}
