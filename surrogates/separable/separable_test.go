package separable_test

import (
	"testing"

	"github.com/codriver-sim/codriver/surrogates/internal/fieldtest"
	"github.com/codriver-sim/codriver/surrogates/separable"
)

func TestConsistency(t *testing.T) { fieldtest.Run(t, separable.Model{Sweeps: 120, Draws: 4}) }
