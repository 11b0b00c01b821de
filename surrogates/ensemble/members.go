package ensemble

import (
	"cmp"
	"os"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/deepgp"
	"github.com/codriver-sim/codriver/surrogates/gp"
	"github.com/codriver-sim/codriver/surrogates/internal/shaped"
	"github.com/codriver-sim/codriver/surrogates/wami"
)

type member struct {
	name  string
	model surrogates.Model
}

func (m Model) members(inputs [][]float64, values []float64, outputs int) []member {
	members := []member{{"gp", gp.Model{Noisy: m.Noisy, Nugget: m.Nugget}}}
	if len(values) < 9 || slices.Min(values) == slices.Max(values) {
		return members
	}
	for _, name := range strings.Fields(cmp.Or(os.Getenv("MEMBERS"), "Gb Mbk Rk ge gme Gs Gf mf Gc Mc")) {
		switch {
		case len(inputs[0]) > 4 && (strings.ContainsAny(name, "cs") || name == "dgp"):
		case name == "wami":
			members = append(members, member{name, wami.Model{Noisy: m.Noisy}})
		case name == "dgp":
			members = append(members, member{name, deepgp.Model{Noisy: m.Noisy, Sweeps: 200, Draws: 8, IdentityMean: true, LatentVariance: 0.1}})
		default:
			members = append(members, member{name, shaped.Spec(name, m.Noisy)})
		}
	}
	return members
}
