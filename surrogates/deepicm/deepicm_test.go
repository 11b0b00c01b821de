package deepicm

import (
	"testing"

	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

func TestConsistency(t *testing.T) {
	for name, model := range map[string]Model{
		"zero mean":     {Sweeps: 300, Draws: 10},
		"identity mean": {Sweeps: 300, Draws: 10, IdentityMean: true, Kernel: kernel.Gaussian, Nodes: 3},
	} {
		t.Run(name, func(t *testing.T) { modeltest.Run(t, model) })
	}
}
