package ensemble

import (
	"testing"

	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

func TestConsistency(t *testing.T) { modeltest.Run(t, Model{}) }
