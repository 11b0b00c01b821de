package ensemble

import (
	"math"
	"slices"

	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

const format snapshot.Format = "auto/2"

// payload is the state inside its envelope. It grows with the runs, and not
// with the number of fits.
type payload struct {
	Noisy   bool            `json:"noisy"`
	Nugget  float64         `json:"nugget"`
	Keys    []uint64        `json:"keys"` // of each run's inputs
	Outputs [][]memberState `json:"outputs"`
}

type memberState struct {
	Name  string `json:"name"`
	State []byte `json:"state"`
	// Inputs are those that it sees, if not all.
	Inputs []int `json:"inputs,omitempty"`

	// Residuals are of the same runs for every member of an output, oldest first.
	Residuals []residual `json:"tests"`

	Weight    float64 `json:"weight"`
	Inflation float64 `json:"widening"` // the factor on its variance
}

// A residual is prequential: that of a run which the member had not seen.
type residual struct {
	Error     float64 `json:"m"`
	Deviation float64 `json:"d"` // as predicted, with the noise
}

// consistent reports whether each output's members are distinct and have equally
// many residuals.
func (p payload) consistent() bool {
	for _, members := range p.Outputs {
		names := map[string]bool{}
		for _, member := range members {
			if names[member.Name] || len(member.Residuals) != len(members[0].Residuals) {
				return false
			}
			names[member.Name] = true
		}
	}
	return true
}

// continuable reports whether a fit can go on from the payload, which it cannot if
// weighing a residual would overflow.
func (p payload) continuable() bool {
	const largest = 1e50
	for _, member := range slices.Concat(p.Outputs...) {
		for _, one := range member.Residuals {
			if one.Deviation < leastDeviation || max(one.Deviation, math.Abs(one.Error)) > largest {
				return false
			}
		}
	}
	return p.consistent()
}
