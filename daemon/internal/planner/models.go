package planner

import (
	"fmt"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/deepgp"
	"github.com/codriver-sim/codriver/surrogates/deepicm"
	"github.com/codriver-sim/codriver/surrogates/ensemble"
	"github.com/codriver-sim/codriver/surrogates/gp"
)

// A choice is a model, with the way in which criteria combine its draws.
type choice struct {
	kind        string
	model       surrogates.Model
	combination designs.Combination
}

// key tells whether a stored fit is of this model with these settings.
func (c choice) key() string { return fmt.Sprintf("%s %+v", c.kind, c.model) }

// models returns the campaign's model, and then the one to fall back on.
func models(c *campaign.Campaign) []choice {
	settings, noisy := c.Model, c.Simulator.Noisy
	wanted := choice{kind: settings.Kind}
	switch settings.Kind {
	case campaign.Auto:
		wanted.combination = designs.WholeMixture
		wanted.model = ensemble.Model{Noisy: noisy, Nugget: settings.Nugget}
	case campaign.DGP:
		wanted.model = deepgp.Model{
			Kernel: settings.Kernel, Layers: settings.Layers, Nodes: settings.Nodes, IdentityMean: settings.IdentityMean,
			Noisy: noisy, Nugget: settings.Nugget, Sweeps: settings.Sweeps, Draws: settings.Draws,
		}
	case campaign.DeepICM:
		wanted.combination = designs.Determinant
		wanted.model = deepicm.Model{
			Kernel: settings.Kernel, Nodes: settings.Nodes, IdentityMean: settings.IdentityMean,
			Noisy: noisy, Nugget: settings.Nugget, Sweeps: settings.Sweeps, Draws: settings.Draws,
		}
	default:
		wanted.model = gp.Model{Kernel: settings.Kernel, Noisy: noisy, Nugget: settings.Nugget}
	}
	// With an estimated nugget, a stationary GP fits nearly anything.
	return []choice{wanted, {kind: campaign.GP, model: gp.Model{Noisy: true}}}
}

// weights returns the weights of an ensemble's members by output, or nil for
// another model.
func (s *Surrogate) weights() (byOutput map[string]map[string]float64) {
	for j, weights := range ensemble.Weights(s.posterior) {
		if byOutput == nil {
			byOutput = map[string]map[string]float64{}
		}
		byOutput[s.campaign.Outputs[j].Name] = weights
	}
	return byOutput
}
