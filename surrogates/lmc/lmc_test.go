package lmc_test

import (
	"testing"

	"github.com/codriver-sim/codriver/surrogates/internal/fieldtest"
	"github.com/codriver-sim/codriver/surrogates/lmc"
)

func TestConsistency(t *testing.T) { fieldtest.Run(t, lmc.Model{Sweeps: 120, Draws: 4}) }
