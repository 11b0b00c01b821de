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
	smoothProduct    = shaped.Part{Kernel: kernel.Gaussian, Product: true}
	product          = shaped.Part{Kernel: kernel.Matern52, Product: true}
	roughProduct     = shaped.Part{Kernel: kernel.Matern32, Product: true}
	envelopedProduct = shaped.Part{Kernel: kernel.Matern52, Product: true, Envelope: shaped.Parabola}

	smooth          = shaped.Part{Kernel: kernel.Gaussian}
	radial          = shaped.Part{Kernel: kernel.Matern52}
	rough           = shaped.Part{Kernel: kernel.Matern32}
	smoothEnveloped = shaped.Part{Kernel: kernel.Gaussian, Envelope: shaped.Parabola}
	enveloped       = shaped.Part{Kernel: kernel.Matern52, Envelope: shaped.Parabola}
	patchy          = shaped.Part{Kernel: kernel.Gaussian, Envelope: shaped.Grid}
)

type parts = []shaped.Part

// candidates are the members besides gp, in the order in which they are kept when
// not all can be. Beyond its most inputs, a member has more parameters than runs can
// pin down.
var candidates = []struct {
	name       string
	mostInputs int
	model      shaped.Model
}{
	{"front", 20, shaped.Model{Parts: parts{product}, Warp: shaped.Bend, Skew: true, Front: shaped.Flat}},
	{"two-products", 12, shaped.Model{Parts: parts{smoothProduct, envelopedProduct}}},
	{"smooth-with-detail", 30, shaped.Model{Parts: parts{smoothProduct, radial}, Warp: shaped.Bend, Skew: true}},
	{"curved-front", 6, shaped.Model{Parts: parts{radial}, Skew: true, Front: shaped.Curved}},
	{"patchy", 4, shaped.Model{Parts: parts{smooth, patchy}}},
	{"free-front", 3, shaped.Model{Parts: parts{radial}, Front: shaped.Free}},
	{"smooth", 40, shaped.Model{Parts: parts{smoothProduct}, Warp: shaped.Bend}},
	{"skewed", 40, shaped.Model{Parts: parts{product}, Warp: shaped.Bend, Skew: true}},
	{"smooth-front", 20, shaped.Model{Parts: parts{smoothProduct}, Warp: shaped.Bend, Skew: true, Front: shaped.Flat}},
	{"curved-front-product", 4, shaped.Model{Parts: parts{product}, Front: shaped.Curved}},
	{"two-scales", 12, shaped.Model{Parts: parts{smooth, enveloped}}},
	{"enveloped", 12, shaped.Model{Parts: parts{smoothEnveloped}}},
	{"stretched", 4, shaped.Model{Parts: parts{smoothProduct}, Warp: shaped.Stretch}},
	{"rough-stretched", 4, shaped.Model{Parts: parts{rough}, Warp: shaped.Stretch}},
	{"kinked", 20, shaped.Model{Parts: parts{roughProduct}, Skew: true}},
}

// fewestRuns is the number of runs from which members can be told apart.
const fewestRuns = 9

// members returns the members for one of so many outputs.
func (m Model) members(t team, outputs int) []member {
	members := []member{{"gp", gp.Model{Noisy: m.Noisy, Nugget: m.Nugget}}}
	if len(t.values) < fewestRuns || slices.Min(t.values) == slices.Max(t.values) {
		return members
	}
	for _, c := range candidates {
		if len(t.inputs[0]) <= c.mostInputs && len(members) < mostMembers(len(t.values), outputs) {
			// Noise has one size everywhere, which a transform would undo.
			c.model.Noisy, c.model.Nugget, c.model.Skew = t.noisy, m.Nugget, c.model.Skew && !t.noisy
			members = append(members, member{c.name, c.model})
		}
	}
	return members
}

// mostMembers bounds the time and the memory of a fit. Each member of each
// output has a search of its own, and holds a factor of runs² numbers.
func mostMembers(runs, outputs int) int {
	const (
		mostSearches = 60
		mostNumbers  = 24e6
	)
	return int(min(mostSearches, mostNumbers/float64(runs)/float64(runs))) / outputs
}
