package wami

import (
	"testing"

	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

func TestConsistency(t *testing.T) {
	for _, warp := range []Warp{Full, Axial, Linear} {
		t.Run(warp.String(), func(t *testing.T) { modeltest.Run(t, Model{Warp: warp}) })
	}
}
