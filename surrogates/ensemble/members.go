package ensemble

import (
	"cmp"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
	"github.com/codriver-sim/codriver/surrogates/internal/kriging"
	"github.com/codriver-sim/codriver/surrogates/internal/shaped"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

type member struct {
	name  string
	model surrogates.Model
	// inputs are those that it sees, or nil for all.
	inputs []int
}

// Every output has the member stationary, and one with any other has wide.
const stationary, wide = "gp", "warped"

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

// flexible adds what nearly every real solver's output gains from: warps, and roughness.
func flexible(m shaped.Model) shaped.Model {
	m.InputWarp, m.OutputWarp, m.Rough = cmp.Or(m.InputWarp, exponential), true, true
	return m
}

// catalogue holds every member besides gp that a release has fitted, by the name
// that states store. It only grows: users' files need each entry as it is, so a
// changed member takes a new name, and a retired one only leaves the [lineup].
var catalogue = map[string]shaped.Model{
	"additive":             {Parts: parts{smoothANOVA}, InputWarp: exponential, Rough: true},
	"additive-with-detail": flexible(shaped.Model{Parts: parts{smoothANOVA, radial}}),
	"angular":              {Parts: parts{roughANOVA}, OutputWarp: true, Rough: true},
	"crease":               flexible(shaped.Model{Parts: parts{anova}, Creases: 1, Planes: 2}),
	"creases":              flexible(shaped.Model{Parts: parts{smooth, radial}, Creases: 2, Planes: 2}),
	"enveloped-ridge":      flexible(shaped.Model{Parts: parts{radial, enveloped}, Creases: 1, Planes: 1}),
	"facets":               flexible(shaped.Model{Parts: parts{radial}, Creases: 1, Planes: 4}),
	"ridge":                flexible(shaped.Model{Parts: parts{smooth, rough}, Creases: 1, Planes: 1}),
	"ridges":               flexible(shaped.Model{Parts: parts{radial}, Creases: 2, Planes: 1}),
	"stretched-ridge":      flexible(shaped.Model{Parts: parts{radial}, InputWarp: shaped.FreeSlope, Creases: 1, Planes: 1}),
	"warped":               flexible(shaped.Model{Parts: parts{radial}}),
	"warped-front":         flexible(shaped.Model{Parts: parts{radial}, Front: shaped.Flat}),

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
	{wide, math.MaxInt}, {"additive-with-detail", 30}, {"ridge", 40}, {"facets", 16}, {"enveloped-ridge", 20},
	{"creases", 16}, {"ridges", 40}, {"warped-front", 20}, {"stretched-ridge", 8}, {"crease", 6}, {"additive", 12},
	{"angular", 10},
	{"front", 4}, {"two-products", 4}, {"curved-front", 4}, {"patchy", 4}, {"free-front", 3}, {"smooth-front", 4},
	{"curved-front-product", 4}, {"two-scales", 4}, {"enveloped", 4}, {"stretched", 4}, {"rough-stretched", 4},
}

// named returns a member's model, or nil if there is none of that name. An output
// is noisy if the model is, or if its runs contradict each other.
func (m Model) named(name string, noisy bool, inputs []int) surrogates.Model {
	if name == stationary {
		return gp.Model{Noisy: m.Noisy, Nugget: m.Nugget} // it looks for contradictions itself
	}
	model, ok := catalogue[name]
	if !ok {
		return nil
	}
	model.Noisy, model.Nugget, model.Inputs = noisy, m.Nugget, inputs
	// The noise has one variance everywhere, which would not hold after warping the output.
	model.OutputWarp = model.OutputWarp && !noisy
	return model
}

// searching returns the member's model with so hard a search.
func (m member) searching(search sift.Search) surrogates.Model {
	switch model := m.model.(type) {
	case shaped.Model:
		model.Search = search
		return model
	case gp.Model:
		return kriging.Stationary(kriging.Settings(model), search)
	}
	return m.model
}

// fewestRuns is the least with which a cold fit can hold back a run in each of its steps.
const fewestRuns = 9

// members returns up to so many members for an output. All but the first two see only the
// active inputs, if those are given.
func (m Model) members(t team, most int, active []int) []member {
	members := []member{{name: stationary, model: m.named(stationary, t.noisy, nil)}}
	if len(t.Output) < fewestRuns || t.Constant() {
		return members
	}
	for _, c := range lineup {
		inputs := active
		if c.name == wide {
			inputs = nil
		}
		if cmp.Or(len(inputs), t.Inputs.Cols) <= c.mostInputs && len(members) < most {
			members = append(members, member{c.name, m.named(c.name, t.noisy, inputs), inputs})
		}
	}
	return members
}

// mostMembers is the size rule, which bounds the time and the memory of a fit. Each member
// of each output has a search of its own, and holds a factor of runs² numbers. The shares
// are those of [surrogates.FitOptions].
func mostMembers(runs int, shares []float64) []int {
	const (
		mostSearches = 72   // the whole lineup for up to three outputs
		mostNumbers  = 24e6 // about 200 MB
		// However many outputs there are, each keeps the members that do most of the work.
		// A minor one keeps the first, which tells its noise from its signal.
		coreMembers, minorMembers = 7, 2
		minorShare                = 1e-3
	)
	major := len(slices.DeleteFunc(slices.Clone(shares), func(share float64) bool { return share < minorShare }))
	room := int(mostNumbers / float64(runs) / float64(runs))
	most := make([]int, len(shares))
	for output, share := range shares {
		most[output] = min(minorMembers, room/len(shares))
		if share >= minorShare {
			left := room - most[output]*(len(shares)-major)
			most[output] = min(max(mostSearches/major, coreMembers), left/major)
		}
	}
	return most
}
