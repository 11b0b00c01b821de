package planner

import (
	"fmt"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/deepgp"
	"github.com/codriver-sim/codriver/surrogates/deepicm"
	"github.com/codriver-sim/codriver/surrogates/ensemble"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/gp"
	"github.com/codriver-sim/codriver/surrogates/lmc"
	"github.com/codriver-sim/codriver/surrogates/nonseparable"
	"github.com/codriver-sim/codriver/surrogates/separable"
	"github.com/codriver-sim/codriver/surrogates/wami"
)

// A choice is a model, with the way in which criteria combine its draws.
type choice struct {
	kind        string
	model       fields.Model
	combination designs.Combination
}

// key tells whether a stored fit is of this model with these settings.
func (c choice) key() string { return fmt.Sprintf("%s %+v", c.kind, c.model) }

// models returns the campaign's model, and then the one to fall back on.
func models(c *campaign.Campaign) []choice {
	settings, noisy := c.Model, c.Simulator.Noisy
	wanted := choice{kind: settings.Kind}
	var scalar surrogates.Model
	switch settings.Kind {
	case campaign.Auto:
		wanted.combination = designs.WholeMixture
		scalar = ensemble.Model{Noisy: noisy, Nugget: settings.Nugget}
	case campaign.DGP:
		scalar = deepgp.Model{
			Kernel: settings.Kernel, Layers: settings.Layers, Nodes: settings.Nodes, IdentityMean: settings.IdentityMean,
			Noisy: noisy, Nugget: settings.Nugget, Sweeps: settings.Sweeps, Draws: settings.Draws,
		}
	case campaign.DeepICM:
		if !c.HasFields() { // the determinant would ignore the sizes of components
			wanted.combination = designs.Determinant
		}
		scalar = deepicm.Model{
			Kernel: settings.Kernel, Nodes: settings.Nodes, IdentityMean: settings.IdentityMean,
			Noisy: noisy, Nugget: settings.Nugget, Sweeps: settings.Sweeps, Draws: settings.Draws,
		}
	case campaign.WAMI:
		scalar = wami.Model{Warp: settings.Warp, Kernel: settings.Kernel, Noisy: noisy, Nugget: settings.Nugget}
	case campaign.Separable:
		wanted.model = separable.Model{Noisy: noisy, Nugget: settings.Nugget, Sweeps: settings.Sweeps, Draws: settings.Draws}
	case campaign.LMC:
		wanted.model = lmc.Model{Noisy: noisy, Nugget: settings.Nugget, Sweeps: settings.Sweeps, Draws: settings.Draws}
	case campaign.Nonseparable:
		wanted.model = nonseparable.Model{
			Rough: settings.Rough, Interaction: settings.Interaction, Separable: settings.Separable, Noisy: noisy, Nugget: settings.Nugget,
		}
	default:
		scalar = gp.Model{Kernel: settings.Kernel, Noisy: noisy, Nugget: settings.Nugget}
	}
	if scalar != nil {
		wanted.model = fields.Components{Scalar: scalar}
	}
	// With an estimated nugget, a stationary GP fits nearly anything.
	return []choice{wanted, {kind: campaign.GP, model: fields.Components{Scalar: gp.Model{Noisy: true}}}}
}

// weights returns the weights of an ensemble's members by output, or nil for
// another model.
func (s *Surrogate) weights() (byOutput map[string]map[string]float64) {
	inner, ok := s.posterior.Decomposition()
	if !ok {
		return nil
	}
	total := make([]float64, len(s.campaign.Outputs))
	for _, component := range inner.Components {
		total[component.Output] += component.Weight
	}
	// A field's members weigh as much as the variance that they carry.
	for k, weights := range ensemble.Weights(inner.Posterior) {
		component := inner.Components[k]
		if byOutput == nil {
			byOutput = map[string]map[string]float64{}
		}
		name := s.campaign.Outputs[component.Output].Name
		if byOutput[name] == nil {
			byOutput[name] = map[string]float64{}
		}
		for member, weight := range weights {
			if component.Weight > 0 {
				byOutput[name][member] += weight * component.Weight / total[component.Output]
			}
		}
	}
	return byOutput
}
