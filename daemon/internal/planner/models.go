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

// key tells whether a stored fit is of this model with these settings. Released
// stores hold it, so a new setting may add to it only when that setting is used.
func (c choice) key() string {
	var model any = c.model
	format := "%s {%s}"
	if components, ok := model.(fields.Components); ok {
		model, format = components.Scalar, "%s {Scalar:{%s}}"
	}
	return fmt.Sprintf(format, c.kind, settingsKey(model))
}

func settingsKey(model any) string {
	const noise, chain = "Noisy:%t Nugget:%v", " Sweeps:%d Draws:%d"
	switch m := model.(type) {
	case ensemble.Model:
		return fmt.Sprintf(noise, m.Noisy, m.Nugget)
	case gp.Model:
		return fmt.Sprintf("Kernel:%s "+noise, m.Kernel, m.Noisy, m.Nugget)
	case wami.Model:
		return fmt.Sprintf("Warp:%s Kernel:%s "+noise, m.Warp, m.Kernel, m.Noisy, m.Nugget)
	case deepgp.Model:
		return fmt.Sprintf("Kernel:%s Layers:%d Nodes:%d IdentityMean:%t LatentVariance:%v "+noise+chain,
			m.Kernel, m.Layers, m.Nodes, m.IdentityMean, m.LatentVariance, m.Noisy, m.Nugget, m.Sweeps, m.Draws)
	case deepicm.Model:
		return fmt.Sprintf("Kernel:%s Nodes:%d IdentityMean:%t "+noise+chain,
			m.Kernel, m.Nodes, m.IdentityMean, m.Noisy, m.Nugget, m.Sweeps, m.Draws)
	case separable.Model:
		return fmt.Sprintf(noise+chain, m.Noisy, m.Nugget, m.Sweeps, m.Draws)
	case lmc.Model:
		return fmt.Sprintf(noise+chain, m.Noisy, m.Nugget, m.Sweeps, m.Draws)
	case nonseparable.Model:
		return fmt.Sprintf("Rough:%t Interaction:%v Separable:%t "+noise,
			m.Rough, m.Interaction, m.Separable, m.Noisy, m.Nugget)
	}
	panic(fmt.Sprintf("planner: settingsKey has no case for %T", model))
}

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
