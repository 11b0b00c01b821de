package nonseparable

import (
	"slices"

	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

const format snapshot.Format = "nonseparable/1"

// payload is the state inside its envelope.
type payload struct {
	Settings storedSettings `json:"settings"`
	Fits     []parameters   `json:"fits"` // of each group
}

type storedSettings struct {
	Rough       bool    `json:"rough"`
	Interaction float64 `json:"interaction"`
	Separable   bool    `json:"separable"`
	Noisy       bool    `json:"noisy"`
	Nugget      float64 `json:"nugget"`
}

// validFor returns the test that a payload is of these settings and groups.
func (m Model) validFor(groups []*group) func(payload) bool {
	suits := func(fitted parameters, g *group) bool { return fitted.suits(g.shape, m.Nugget) }
	return func(p payload) bool {
		return p.Settings == storedSettings(m) && slices.EqualFunc(p.Fits, groups, suits)
	}
}
