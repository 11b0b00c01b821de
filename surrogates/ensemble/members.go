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

// stationary is the name of the member that every output has.
const stationary = "gp"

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

// catalogue holds every member besides gp that a release has fitted, by the name
// that states store. It only grows: users' files need each entry as it is, so a
// changed member takes a new name, and a retired one only leaves the [lineup].
var catalogue = map[string]shaped.Model{
	"curved-front":         {Parts: parts{radial}, Skew: true, Front: shaped.Curved},
	"curved-front-product": {Parts: parts{product}, Front: shaped.Curved},
	"enveloped":            {Parts: parts{smoothEnveloped}},
	"free-front":           {Parts: parts{radial}, Front: shaped.Free},
	"front":                {Parts: parts{product}, Warp: shaped.Bend, Skew: true, Front: shaped.Flat},
	"kinked":               {Parts: parts{roughProduct}, Skew: true},
	"patchy":               {Parts: parts{smooth, patchy}},
	"rough-stretched":      {Parts: parts{rough}, Warp: shaped.Stretch},
	"skewed":               {Parts: parts{product}, Warp: shaped.Bend, Skew: true},
	"smooth":               {Parts: parts{smoothProduct}, Warp: shaped.Bend},
	"smooth-front":         {Parts: parts{smoothProduct}, Warp: shaped.Bend, Skew: true, Front: shaped.Flat},
	"smooth-with-detail":   {Parts: parts{smoothProduct, radial}, Warp: shaped.Bend, Skew: true},
	"stretched":            {Parts: parts{smoothProduct}, Warp: shaped.Stretch},
	"two-products":         {Parts: parts{smoothProduct, envelopedProduct}},
	"two-scales":           {Parts: parts{smooth, enveloped}},
}

// A candidate is a member of the catalogue that new fits use. Beyond mostInputs it
// has more parameters than runs can determine.
type candidate struct {
	name       string
	mostInputs int
}

// lineup is in the order in which members are kept when not all can be. Restoring
// a state reads neither it nor the size rule, so both are free to change.
var lineup = []candidate{
	{"front", 20}, {"two-products", 12}, {"smooth-with-detail", 30}, {"curved-front", 6}, {"patchy", 4},
	{"free-front", 3}, {"smooth", 40}, {"skewed", 40}, {"smooth-front", 20}, {"curved-front-product", 4},
	{"two-scales", 12}, {"enveloped", 12}, {"stretched", 4}, {"rough-stretched", 4}, {"kinked", 20},
}

// named returns a member's model, or nil if there is none of that name. An output
// is noisy if the model is, or if its runs contradict each other.
func (m Model) named(name string, noisy bool) surrogates.Model {
	if name == stationary {
		return gp.Model{Noisy: m.Noisy, Nugget: m.Nugget} // it looks for contradictions itself
	}
	model, ok := catalogue[name]
	if !ok {
		return nil
	}
	model.Noisy, model.Nugget = noisy, m.Nugget
	// The noise has one variance everywhere, which would not hold after warping the output.
	model.Skew = model.Skew && !noisy
	return model
}

// fewestRuns is the least with which a cold fit can hold back a run in each of its steps.
const fewestRuns = 3 * coldSteps

// members applies the size rule, for one of so many outputs.
func (m Model) members(t team, outputs int) []member {
	members := []member{{stationary, m.named(stationary, t.noisy)}}
	if len(t.values) < fewestRuns || slices.Min(t.values) == slices.Max(t.values) {
		return members
	}
	for _, c := range lineup {
		if len(t.inputs[0]) <= c.mostInputs && len(members) < mostMembers(len(t.values), outputs) {
			members = append(members, member{c.name, m.named(c.name, t.noisy)})
		}
	}
	return members
}

// mostMembers bounds the time and the memory of a fit. Each member of each
// output has a search of its own, and holds a factor of runs² numbers.
func mostMembers(runs, outputs int) int {
	const (
		mostSearches = 60   // the whole lineup for up to three outputs
		mostNumbers  = 24e6 // about 200 MB
	)
	return int(min(mostSearches, mostNumbers/float64(runs)/float64(runs))) / outputs
}
