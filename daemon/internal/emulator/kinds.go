package emulator

import (
	"fmt"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/deepcv"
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

// A kind is a model that a campaign can name.
type kind struct {
	name string
	// keys are those of [model] that it takes, beside kind and nugget.
	keys string
	// A kind has one of these. A model of scalars sees a field through its principal
	// components. The text lists the settings, and tells whether a stored fit has them.
	// Released stores hold it, so a new setting may add to it only when it is used.
	scalars func(m Model) (surrogates.Model, string)
	fields  func(m Model) (fields.Model, string)
	// combination is how criteria combine its draws.
	combination designs.Combination
	// aligns is as in [fields.Components].
	aligns bool
	// chainsLevels is set if each level gets a model of its own. The others see the level as one more input.
	chainsLevels bool
	// joint is set if it has a covariance between outputs, and noGradient if it is of scalars and has none.
	joint, noGradient bool
}

// kinds is the one place that names each model. The first is the default.
var kinds = []kind{
	{name: "auto", combination: designs.WholeMixture, aligns: true, chainsLevels: true, scalars: func(m Model) (surrogates.Model, string) {
		return ensemble.Model{Noisy: m.Noisy, Nugget: m.Nugget}, m.noiseKey()
	}},
	{name: "gp", keys: "kernel", chainsLevels: true, scalars: func(m Model) (surrogates.Model, string) {
		model := gp.Model{Kernel: m.Kernel, Noisy: m.Noisy, Nugget: m.Nugget}
		return model, fmt.Sprintf("Kernel:%s %s", m.Kernel, m.noiseKey())
	}},
	{name: "dgp", keys: "kernel layers nodes prior_mean sweeps draws", combination: designs.WholeMixture, scalars: func(m Model) (surrogates.Model, string) {
		model := deepgp.Model{
			Kernel: m.Kernel, Layers: m.Layers, Nodes: m.Nodes, IdentityMean: m.IdentityMean,
			Noisy: m.Noisy, Nugget: m.Nugget, Sweeps: m.Sweeps, Draws: m.Draws,
		}
		const key = "Kernel:%s Layers:%d Nodes:%d IdentityMean:%t LatentVariance:0 %s"
		return model, fmt.Sprintf(key, m.Kernel, m.Layers, m.Nodes, m.IdentityMean, m.chainKey())
	}},
	{
		name: "deepicm", keys: "kernel nodes prior_mean sweeps draws", combination: designs.Determinant, joint: true,
		scalars: func(m Model) (surrogates.Model, string) {
			model := deepicm.Model{
				Kernel: m.Kernel, Nodes: m.Nodes, IdentityMean: m.IdentityMean,
				Noisy: m.Noisy, Nugget: m.Nugget, Sweeps: m.Sweeps, Draws: m.Draws,
			}
			return model, fmt.Sprintf("Kernel:%s Nodes:%d IdentityMean:%t %s", m.Kernel, m.Nodes, m.IdentityMean, m.chainKey())
		},
	},
	{name: "deepcv", keys: "nodes sweeps draws", joint: true, noGradient: true, scalars: func(m Model) (surrogates.Model, string) {
		model := deepcv.Model{Nodes: m.Nodes, Noisy: m.Noisy, Nugget: m.Nugget, Sweeps: m.Sweeps, Draws: m.Draws}
		return model, fmt.Sprintf("Nodes:%d %s", m.Nodes, m.chainKey())
	}},
	{name: "wami", keys: "kernel warp", scalars: func(m Model) (surrogates.Model, string) {
		model := wami.Model{Warp: m.Warp, Kernel: m.Kernel, Noisy: m.Noisy, Nugget: m.Nugget}
		return model, fmt.Sprintf("Warp:%s Kernel:%s %s", m.Warp, m.Kernel, m.noiseKey())
	}},
	{name: "separable", keys: "sweeps draws", joint: true, fields: func(m Model) (fields.Model, string) {
		return separable.Model{Noisy: m.Noisy, Nugget: m.Nugget, Sweeps: m.Sweeps, Draws: m.Draws}, m.chainKey()
	}},
	{name: "lmc", keys: "sweeps draws", joint: true, fields: func(m Model) (fields.Model, string) {
		return lmc.Model{Noisy: m.Noisy, Nugget: m.Nugget, Sweeps: m.Sweeps, Draws: m.Draws}, m.chainKey()
	}},
	{name: "nonseparable", keys: "rough interaction", joint: true, fields: func(m Model) (fields.Model, string) {
		model := nonseparable.Model{
			Rough: m.Rough, Interaction: m.Interaction, Separable: m.Separable, Noisy: m.Noisy, Nugget: m.Nugget,
		}
		return model, fmt.Sprintf("Rough:%t Interaction:%v Separable:%t %s", m.Rough, m.Interaction, m.Separable, m.noiseKey())
	}},
}

// fallback is for runs that the campaign's model does not fit. With an estimated
// nugget, a stationary GP fits nearly anything.
var fallback = Model{Kind: "gp", Noisy: true}

func (m Model) noiseKey() string { return fmt.Sprintf("Noisy:%t Nugget:%v", m.Noisy, m.Nugget) }

func (m Model) chainKey() string {
	return fmt.Sprintf("%s Sweeps:%d Draws:%d", m.noiseKey(), m.Sweeps, m.Draws)
}

// kindsWith returns the names of the kinds that take a key.
func kindsWith(key string) (names []string) {
	for _, k := range kinds {
		if slices.Contains(strings.Fields("kind nugget "+k.keys), key) {
			names = append(names, k.name)
		}
	}
	return names
}

func (m Model) kind() kind { return kinds[slices.Index(kindsWith("kind"), m.Kind)] }

// HasGradient reports whether the model can serve a criterion that follows the gradient.
func (m Model) HasGradient() bool { return m.kind().scalars != nil && !m.kind().noGradient }

// MostRuns returns the number of runs that the model can fit, or 0 if it has no limit.
func (m Model) MostRuns(p *problem.Problem) int {
	if m.Kind != "deepcv" {
		return 0
	} else if p.HasFields() {
		return deepcv.Model{Nodes: m.Nodes}.MostRuns(deepcv.MostRows) // however many components there are
	}
	return deepcv.Model{Nodes: m.Nodes}.MostRuns(len(p.Outputs))
}

// build returns the model, and the key of its stored fits.
func (m Model) build(p *problem.Problem) (fields.Model, string) {
	k := m.kind()
	if k.fields != nil {
		model, key := k.fields(m)
		return model, fmt.Sprintf("%s {%s}", k.name, key)
	}
	model, key := k.scalars(m)
	if k.chainsLevels {
		var levels string
		model, levels = onLevels(model, p, m.Noisy)
		key += levels
	}
	return fields.Components{Scalar: model, Align: k.aligns}, fmt.Sprintf("%s {Scalar:{%s}}", k.name, key)
}
