package ensemble

import (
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
	smoothANOVA    = shaped.Part{Kernel: kernel.Gaussian, ANOVA: true}
	anova          = shaped.Part{Kernel: kernel.Matern52, ANOVA: true}
	roughANOVA     = shaped.Part{Kernel: kernel.Matern32, ANOVA: true}
	envelopedANOVA = shaped.Part{Kernel: kernel.Matern52, ANOVA: true, Envelope: shaped.Parabola}

	smooth          = shaped.Part{Kernel: kernel.Gaussian}
	radial          = shaped.Part{Kernel: kernel.Matern52}
	rough           = shaped.Part{Kernel: kernel.Matern32}
	smoothEnveloped = shaped.Part{Kernel: kernel.Gaussian, Envelope: shaped.Parabola}
	enveloped       = shaped.Part{Kernel: kernel.Matern52, Envelope: shaped.Parabola}
	patchy          = shaped.Part{Kernel: kernel.Gaussian, Envelope: shaped.Grid}
)

const exponential = shaped.Exponential

type parts = []shaped.Part

// catalogue holds every member besides gp that a release has fitted, by the name
// that states store. It only grows: users' files need each entry as it is, so a
// changed member takes a new name, and a retired one only leaves the [lineup].
var catalogue = map[string]shaped.Model{
	"curved-front":         {Parts: parts{radial}, OutputWarp: true, Front: shaped.Curved},
	"curved-front-product": {Parts: parts{anova}, Front: shaped.Curved},
	"enveloped":            {Parts: parts{smoothEnveloped}},
	"free-front":           {Parts: parts{radial}, Front: shaped.Free},
	"front":                {Parts: parts{anova}, InputWarp: exponential, OutputWarp: true, Front: shaped.Flat},
	"kinked":               {Parts: parts{roughANOVA}, OutputWarp: true},
	"patchy":               {Parts: parts{smooth, patchy}},
	"rough-stretched":      {Parts: parts{rough}, InputWarp: shaped.FreeSlope},
	"skewed":               {Parts: parts{anova}, InputWarp: exponential, OutputWarp: true},
	"smooth":               {Parts: parts{smoothANOVA}, InputWarp: exponential},
	"smooth-front":         {Parts: parts{smoothANOVA}, InputWarp: exponential, OutputWarp: true, Front: shaped.Flat},
	"smooth-with-detail":   {Parts: parts{smoothANOVA, radial}, InputWarp: exponential, OutputWarp: true},
	"stretched":            {Parts: parts{smoothANOVA}, InputWarp: shaped.FreeSlope},
	"two-products":         {Parts: parts{smoothANOVA, envelopedANOVA}},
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
	model.OutputWarp = model.OutputWarp && !noisy
	return model
}

// fewestRuns is the least with which a cold fit can hold back a run in each of its steps.
const fewestRuns = 9

// members applies the size rule, for one of so many outputs.
func (m Model) members(t team, outputs int) []member {
	members := []member{{stationary, m.named(stationary, t.noisy)}}
	if len(t.Output) < fewestRuns || t.Constant() {
		return members
	}
	for _, c := range lineup {
		if t.Inputs.Cols <= c.mostInputs && len(members) < mostMembers(len(t.Output), outputs) {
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
