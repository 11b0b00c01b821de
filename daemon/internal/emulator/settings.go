package emulator

import (
	"maps"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/surrogates/deepcv"
	"github.com/codriver-sim/codriver/surrogates/kernel"
	"github.com/codriver-sim/codriver/surrogates/wami"
)

// Model is the [model] section, with simulator.noisy. A zero leaves the choice to the model.
type Model struct {
	Kind   string
	Noisy  bool
	Kernel kernel.Kernel
	Nugget float64
	Warp   wami.Warp

	// These are for the deep models.
	Layers, Nodes int
	IdentityMean  bool
	Sweeps, Draws int

	// These are for the nonseparable model. Separable is an interaction fixed at 0.
	Rough, Separable bool
	Interaction      float64

	written map[string]any // the section as the file has it
}

// ReadModel reads the model from the top level of a campaign file.
func ReadModel(top settings.Section) Model {
	s := top.Table("model")
	model := Model{
		written:      s.Values,
		Noisy:        top.Table("simulator").Flag("noisy", false),
		Kind:         s.OneOf("kind", kindsWith("kind")...),
		Kernel:       settings.OneNamed(s, "kernel", kernel.Matern52, kernel.Matern32, kernel.Gaussian),
		Nugget:       s.Positive("nugget"),
		Warp:         settings.OneNamed(s, "warp", wami.Full, wami.Axial, wami.Linear),
		Layers:       s.Count("layers", 0, 1, 3),
		Nodes:        s.Count("nodes", 0, 1, 1000),
		IdentityMean: s.OneOf("prior_mean", "zero", "identity") == "identity",
		Sweeps:       s.Count("sweeps", 0, 2, 10_000_000),
		Draws:        s.Count("draws", 0, 1, 10_000),
		Rough:        s.Flag("rough", false),
		Interaction:  s.Number("interaction"),
	}
	if model.Kind == "deepcv" && model.Nodes > deepcv.MostNodes {
		s.Fail("nodes", "is %d, and deepcv takes %d; lower it", model.Nodes, deepcv.MostNodes)
	}
	model.Separable = s.Has("interaction") && model.Interaction == 0
	if model.Interaction < 0 || model.Interaction > 1 {
		s.Expect("interaction", "a number from 0 to 1")
	}
	for _, key := range slices.Sorted(maps.Keys(s.Values)) {
		if kinds := kindsWith(key); kinds != nil && !slices.Contains(kinds, model.Kind) {
			s.Fail(key, "has no meaning for the model %q; remove it, or set kind = %q", model.Kind, kinds[0])
		}
	}
	for _, key := range []string{"nodes", "prior_mean"} {
		if s.Has(key) && model.Layers == 1 {
			s.Fail(key, "is for latent layers, and layers = 1 has none; remove one of the two")
		}
	}
	if kept := model.Sweeps - model.Sweeps/2; model.Sweeps > 0 && model.Draws > kept {
		s.Fail("draws", "is %d, and the second half of %d sweeps has only %d; lower it, or raise sweeps", model.Draws, model.Sweeps, kept)
	}
	return model
}
