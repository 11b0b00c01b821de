package deepgp

import (
	"testing"

	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

func TestGradientsMatchDifferences(t *testing.T) {
	for name, model := range map[string]Model{
		"one layer":     {Layers: 1},
		"two layers":    {Layers: 2},
		"three layers":  {Layers: 3, Kernel: kernel.Gaussian},
		"identity mean": {Layers: 3, IdentityMean: true, LatentVariance: 0.1, Kernel: kernel.Matern32},
		"fewer nodes":   {Layers: 3, Nodes: 2, IdentityMean: true},
		"more nodes":    {Layers: 2, Nodes: 4, Noisy: true},
	} {
		model.Sweeps, model.Draws = 100, 3
		t.Run(name, func(t *testing.T) { modeltest.Gradients(t, model) })
	}
}
