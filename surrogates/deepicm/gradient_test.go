package deepicm

import (
	"testing"

	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

func TestGradientsMatchDifferences(t *testing.T) {
	for name, model := range map[string]Model{
		"default":       {},
		"identity mean": {IdentityMean: true, Kernel: kernel.Gaussian},
		"fewer nodes":   {Nodes: 2, IdentityMean: true, Kernel: kernel.Matern32},
		"more nodes":    {Nodes: 4, Noisy: true},
	} {
		model.Sweeps, model.Draws = 100, 3
		t.Run(name, func(t *testing.T) { modeltest.Gradients(t, model) })
	}
}
