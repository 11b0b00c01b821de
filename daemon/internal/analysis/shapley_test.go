package analysis

import (
	"fmt"
	"math"
	"testing"

	"github.com/codriver-sim/codriver/daemon/internal/plannertest"
)

// For y = Σ βᵢ·xᵢ with normal inputs, of which the second and third have the correlation ρ, the
// Shapley effects are in closed form (Iooss and Prieur 2019, section 3.3).
func TestShapleyEffectsOfALinearGaussianModel(t *testing.T) {
	t.Parallel()
	const spearman = 0.7
	file := fmt.Sprintf(`model.kind = 'gp'
output = [{ name = 'y' }]
correlation = [{ inputs = ['b', 'c'], value = %v }]
input = [
  { name = 'a', distribution = 'normal', mean = 0, sd = 1 }, { name = 'b', distribution = 'normal', mean = 5, sd = 1 },
  { name = 'c', distribution = 'normal', mean = 0, sd = 2 },
]`, spearman)
	result, err := Analyze(t.Context(), plannertest.Fit(t, file, 40, func(x []float64) []float64 { return []float64{x[0] + x[1] + x[2]} }))
	if err != nil {
		t.Fatal(err)
	}
	rho := 2 * math.Sin(math.Pi*spearman/6)
	variance, y := 6+4*rho, result.Outputs["y"]
	if result.Dependence != "correlations" || len(y.Sobol) > 0 || math.Abs(y.Mean-5) > 0.01 || math.Abs(y.SD-math.Sqrt(variance)) > 0.02 {
		t.Errorf("dependence %q, indices %v, mean %v, sd %v", result.Dependence, y.Sobol, y.Mean, y.SD)
	}
	for name, part := range map[string]float64{"a": 1, "b": 1 + 2*rho + 1.5*rho*rho, "c": 4 + 2*rho - 1.5*rho*rho} {
		if share, want := y.Shapley[name], part/variance; math.Abs(share.Effect-want) > 0.02 || want < share.Interval[0] || want > share.Interval[1] {
			t.Errorf("%s has %+v, and should have %.3f", name, share, want)
		}
	}
	// Given b, c has the mean 2ρ·(b − 5).
	effect := y.Effects["b"]
	for i := 1; i < len(effect.Values)-1; i++ {
		if want := 5 + (1+2*rho)*(effect.Values[i].(float64)-5); math.Abs(effect.Mean[i]-want) > 0.2 {
			t.Errorf("at b = %v the main effect is %v, and should be %v", effect.Values[i], effect.Mean[i], want)
		}
	}
}
