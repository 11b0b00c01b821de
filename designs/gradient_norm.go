package designs

import (
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// The norm of a Gaussian vector has no moments in closed form, but the Laplace
// transform L of its square Q has one. With eigenvalues λ of the covariance, the
// mean b in their basis, and D = 1/(1 + 2tλ),
//
//	L(t) = Π √D·exp(−t·b²·D),    E√Q = ∫₀^∞ (1 − L(t))·t^(−3/2) dt/(2√π).
//
// Only differences of such integrals are needed. They are taken by the trapezoid
// rule in log(t·EQ), which is good to about 1e-4 of the result with these nodes.
const (
	laplaceNodes = 28
	laplaceFirst = -8
	laplaceStep  = 0.7

	negligibleLog = -60 // of L, beyond which nodes are left out
)

const (
	// flattest is the least eigenvalue, relative to the largest, that is not put
	// down to rounding.
	flattest = 1e-8

	// The series in expectedDrop ends at this relative error, or this many terms.
	// Those leave 0.4% in the worst case, a run that fixes a gradient of mean zero.
	seriesTolerance = 1e-3
	seriesTerms     = 24
)

// principalAxes returns the eigenvalues of a gradient's covariance, and its
// eigenvectors as columns. Either all eigenvalues are positive, or all are zero.
func principalAxes(covariance *mat.SymDense) ([]float64, linalg.Matrix, error) {
	var eigen mat.EigenSym
	if !array.Finite(floats.Sum(covariance.RawSymmetric().Data)) || !eigen.Factorize(covariance, true) {
		return nil, linalg.Matrix{}, fmt.Errorf("covariance of a gradient: %w", linalg.ErrNotPositiveDefinite)
	}
	values := eigen.Values(nil)
	floor := flattest * max(floats.Max(values), 0)
	for i, value := range values {
		values[i] = max(value, floor)
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	return values, linalg.View(&vectors), nil
}

// gradientNorm is the distribution of ‖g‖^eta for a Gaussian gradient g, in the
// basis in which its components are independent.
type gradientNorm struct {
	eta             int
	mean, variances []float64

	variance float64 // of ‖g‖^eta, which is GNV

	// The rest serves eta = 1.
	expected      float64       // E√Q
	terms         []float64     // L at each node, times the node's weight
	pulls, slants linalg.Matrix // 2tD and 2tD·b, a row per component and a column per node
}

// newGradientNorm takes variances that are all positive. For eta = 2 the variance
// is Σ 4b²λ + 2λ² (Marmin and others 2018, equation 19).
//
// For eta = 1 it is EQ − (E√Q)², which cancels when the gradient is well known.
// So it is found from the small δ = E√Q − √EQ, as −δ·(2√EQ + δ), and δ is the
// integral with exp(−t·EQ) in place of 1.
func newGradientNorm(eta int, mean, variances []float64) gradientNorm {
	n := gradientNorm{eta: eta, mean: mean, variances: variances}
	if eta == 2 {
		for i, variance := range variances {
			n.variance += variance * (4*mean[i]*mean[i] + 2*variance)
		}
		return n
	}
	root := math.Sqrt(floats.Dot(mean, mean) + floats.Sum(variances))
	n.pulls, n.slants = linalg.New(len(mean), laplaceNodes), linalg.New(len(mean), laplaceNodes)
	n.terms = make([]float64, 0, laplaceNodes)
	gap := 0.0
	for node, rule := range laplaceRule() {
		t := rule.position / (root * root)
		logL, excess := 0.0, 0.0 // the excess is log L + t·EQ, summed without its large parts
		for i, variance := range variances {
			spread, shift := 2*t*variance, t*mean[i]*mean[i]
			logSpread, damping := math.Log1p(spread), 1/(1+spread)
			logL -= logSpread/2 + shift*damping
			excess += (spread-logSpread)/2 + shift*spread*damping
			n.pulls.Set(i, node, 2*t*damping)
			n.slants.Set(i, node, 2*t*damping*mean[i])
		}
		if logL < negligibleLog {
			break
		}
		n.terms = append(n.terms, root*rule.weight*math.Exp(logL))
		gap += n.terms[node] * math.Expm1(-excess)
	}
	n.expected, n.variance = root+gap, -gap*(2*root+gap)
	return n
}

type laplaceNode struct{ position, weight float64 }

// laplaceRule returns the nodes for EQ = 1. The integrands fall at least as fast
// as t towards zero, so the first node stands in for all those before it.
var laplaceRule = sync.OnceValue(func() []laplaceNode {
	rule := make([]laplaceNode, laplaceNodes)
	for i := range rule {
		t := math.Exp(laplaceFirst + laplaceStep*float64(i))
		rule[i] = laplaceNode{position: t, weight: laplaceStep / (2 * math.Sqrt(math.Pi*t))}
	}
	rule[0].weight /= -math.Expm1(-laplaceStep / 2)
	return rule
})

// addDrops adds, for each row k of shifts, weight times what a run takes off the
// variance, if its standardised result z moves the mean to b + k·z and leaves the
// covariance Λ − kkᵀ. The drop is the mean over z, or that at z = 0 if plugin.
//
// For eta = 2 these follow from equations 22 and 24 of the paper:
//
//	4(bᵀk)² + 2‖k‖⁴,    4(bᵀk)² + 4kᵀΛk − 2‖k‖⁴.
func (n gradientNorm) addDrops(drops []float64, weight float64, shifts linalg.Matrix, plugin bool) {
	if n.eta == 1 {
		n.addRootDrops(drops, weight, shifts, plugin)
		return
	}
	for row := range drops {
		along, squared, weighted := 0.0, 0.0, 0.0
		for i, k := range shifts.Row(row) {
			along += n.mean[i] * k
			squared += k * k
			weighted += n.variances[i] * k * k
		}
		if plugin {
			drops[row] += weight * (4*along*along + 4*weighted - 2*squared*squared)
		} else {
			drops[row] += weight * (4*along*along + 2*squared*squared)
		}
	}
}

// addRootDrops is addDrops for eta = 1. A run changes L by a factor that depends
// only on α = 2t·kᵀDk and β = 2t·kᵀDb, which are matrix products.
func (n gradientNorm) addRootDrops(drops []float64, weight float64, shifts linalg.Matrix, plugin bool) {
	components, nodes := len(n.mean), len(n.terms)
	buffer, release := array.Borrow(len(drops), components+2*nodes)
	defer release()
	squares := buffer.Slice(0, len(drops), 0, components)
	pulls := buffer.Slice(0, len(drops), components, components+nodes)
	slants := buffer.Slice(0, len(drops), components+nodes, components+2*nodes)
	for row := range drops {
		floats.MulTo(squares.Row(row), shifts.Row(row), shifts.Row(row))
	}
	linalg.Mul(pulls, 1, squares, n.pulls.Slice(0, components, 0, nodes), 0)
	linalg.Mul(slants, 1, shifts, n.slants.Slice(0, components, 0, nodes), 0)
	for row := range drops {
		if plugin {
			drops[row] += weight * n.pluginDrop(pulls.Row(row), slants.Row(row), floats.Sum(squares.Row(row)))
		} else {
			drops[row] += weight * n.expectedDrop(pulls.Row(row), slants.Row(row), explained(shifts.Row(row), n.variances))
		}
	}
}

// explained returns kᵀΛ⁻¹k, the squared correlation of a run's result with the
// gradient. It is at most 1 but for rounding.
func explained(shift, variances []float64) float64 {
	share := 0.0
	for i, k := range shift {
		share += k * k / variances[i]
	}
	return share
}

// pluginDrop returns the drop at z = 0. By Sherman and Morrison's formula, L is
// then multiplied by exp(−β²/(2(1 − α)))/√(1 − α), and EQ falls by ‖k‖².
func (n gradientNorm) pluginDrop(pulls, slants []float64, squared float64) float64 {
	change := 0.0 // in E√Q
	for node, term := range n.terms {
		left := 1 - pulls[node]
		root := math.Sqrt(left)
		change -= term * (math.Expm1(-slants[node]*slants[node]/(2*left)) + pulls[node]/(1+root)) / root
	}
	return squared + change*(2*n.expected+change)
}

// expectedDrop returns the mean drop, which by the law of total variance is the
// variance over z of E(√Q | z). Expanding that in Hermite polynomials gives
// Σ aⱼ²/j! over j ≥ 1, where aⱼ is derivative j of E√Q as b moves along k. Such a
// move by s multiplies L by exp(−βs − αs²/2), whose derivatives over √j! obey
//
//	hⱼ₊₁ = −(β·hⱼ + √j·α·hⱼ₋₁)/√(j + 1).
//
// No term is negative, so nothing cancels, and term j is of the order of share^j.
// Most runs say little about most gradients, and need two terms.
func (n gradientNorm) expectedDrop(pulls, slants []float64, share float64) float64 {
	var previous, current [laplaceNodes]float64
	copy(current[:], n.terms)
	drop, remainder, root := 0.0, 1.0, 0.0
	for j := 1; j <= seriesTerms && remainder > seriesTolerance; j++ {
		nextRoot := math.Sqrt(float64(j))
		factor, coefficient := -1/nextRoot, 0.0
		for node, pull := range pulls {
			next := factor * (slants[node]*current[node] + root*pull*previous[node])
			previous[node], current[node] = current[node], next
			coefficient += next
		}
		drop += coefficient * coefficient
		root = nextRoot
		if j > 1 { // the first term vanishes with the mean
			remainder *= share
		}
	}
	return drop
}
