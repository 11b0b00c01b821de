package ensemble

import (
	"slices"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
	"github.com/codriver-sim/codriver/surrogates/internal/shaped"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

type member struct {
	name  string
	model surrogates.Model
}

// The parts of the members' covariances.
var (
	smoothProduct = shaped.Part{Kernel: kernel.Gaussian, Product: true}
	product       = shaped.Part{Kernel: kernel.Matern52, Product: true}
	roughProduct  = shaped.Part{Kernel: kernel.Matern32, Product: true}
	smooth        = shaped.Part{Kernel: kernel.Gaussian}
	radial        = shaped.Part{Kernel: kernel.Matern52}
	smoothLocal   = shaped.Part{Kernel: kernel.Gaussian, Envelope: true}
	local         = shaped.Part{Kernel: kernel.Matern52, Envelope: true}
)

// candidates are the members besides gp, the most useful first. Beyond its most
// inputs, a member has more parameters than runs can pin down.
var candidates = []struct {
	name       string
	mostInputs int
	model      shaped.Model
}{
	{"skewed", 40, shaped.Model{Parts: []shaped.Part{product}, Warp: shaped.Bend, Skew: true}},
	{"smooth-front", 20, shaped.Model{Parts: []shaped.Part{smoothProduct}, Front: shaped.Flat}},
	{"two-scale", 12, shaped.Model{Parts: []shaped.Part{smooth, local}}},
	{"curved-front", 4, shaped.Model{Parts: []shaped.Part{product}, Front: shaped.Curved}},
	{"smooth", 40, shaped.Model{Parts: []shaped.Part{smoothProduct}, Warp: shaped.Bend}},
	{"kinked", 20, shaped.Model{Parts: []shaped.Part{roughProduct}, Skew: true}},
	{"front", 20, shaped.Model{Parts: []shaped.Part{radial}, Front: shaped.Flat}},
	{"enveloped", 12, shaped.Model{Parts: []shaped.Part{smoothLocal}}},
	{"smooth-curved-front", 4, shaped.Model{Parts: []shaped.Part{smoothProduct}, Front: shaped.Curved}},
	{"stretched", 4, shaped.Model{Parts: []shaped.Part{smoothProduct}, Warp: shaped.Stretch}},
}

// fewestRuns is the number of runs from which members can be told apart.
const fewestRuns = 9

// members returns the members for one of so many outputs.
func (m Model) members(inputs [][]float64, values []float64, outputs int) []member {
	members := []member{{"gp", gp.Model{Noisy: m.Noisy, Nugget: m.Nugget}}}
	if len(values) < fewestRuns || slices.Min(values) == slices.Max(values) {
		return members
	}
	noisy := m.Noisy || shaped.Contradictory(inputs, values)
	for _, c := range candidates {
		if len(inputs[0]) <= c.mostInputs && len(members) < mostMembers(len(values), outputs) {
			// Noise has one size everywhere, which a transform would undo.
			c.model.Noisy, c.model.Nugget, c.model.Skew = noisy, m.Nugget, c.model.Skew && !noisy
			members = append(members, member{c.name, c.model})
		}
	}
	return members
}

// mostMembers bounds the time and the memory of a fit. Each member of each
// output holds a factor of runs² numbers, and with few runs its search costs
// as much as if there were searchRuns.
func mostMembers(runs, outputs int) int {
	const (
		budget     = 24e6
		searchRuns = 300
	)
	size := float64(max(runs, searchRuns))
	return int(budget / (float64(outputs) * size * size))
}
