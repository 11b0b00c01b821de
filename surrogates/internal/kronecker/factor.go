package kronecker

import (
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/nugget"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// parameters are those of one factor's correlation,
//
//	ρ(x, x′) = exp(−½·Σₖ |(xₖ − x′ₖ)/lengthₖ|^power),
//
// to which the nugget is added on the diagonal. They are held as the chain moves
// them: log(2 − power), the log of the nugget, and the log of each length scale.
type parameters []float64

const (
	roughnessIndex = iota
	nuggetIndex
	firstLengthIndex
)

func (p parameters) power() float64  { return 2 - math.Exp(p[roughnessIndex]) }
func (p parameters) nugget() float64 { return math.Exp(p[nuggetIndex]) }

func (p parameters) lengths() (lengths []float64) {
	for _, value := range p[firstLengthIndex:] {
		lengths = append(lengths, math.Exp(value))
	}
	return lengths
}

// weight returns length^−power for one coordinate.
func (p parameters) weight(k int) float64 { return math.Exp(-p.power() * p[firstLengthIndex+k]) }

// domain is the set of points that one factor of the covariance is over: the runs'
// inputs, or the nodes of one axis.
type domain struct {
	points linalg.Matrix // a column each

	trend exact.Trend // a constant for the inputs, and none for an axis

	settles bool // its parameters move only during the burn-in
}

func (d domain) size() int { return d.points.Cols }

// degreesOfFreedom returns the number of points less that of terms in the trend.
func (d domain) degreesOfFreedom() int { return d.size() - d.trend.Terms(d.points.Rows) }

// distancesTo sets dst[i, k] to the sum in ρ's exponent, between columns i of a and
// k of b. With upper, it leaves zeros below the diagonal.
func distancesTo(dst, a, b linalg.Matrix, p parameters, r *raiser, upper bool) {
	dst.Zero()
	for k := range a.Rows {
		addDistances(dst, a.Row(k), b.Row(k), p.weight(k), r, upper)
	}
}

// addDistances adds one coordinate's term.
func addDistances(dst linalg.Matrix, a, b []float64, weight float64, r *raiser, upper bool) {
	for i, from := range a {
		first := 0
		if upper {
			first = i
		}
		r.addTo(dst.Row(i)[first:], weight, from, b[first:])
	}
}

// factor is one factor R of the covariance, with its parameters fixed. It is also
// that factor's [exact.Covariance].
type factor struct {
	*exact.Factor
	domain
	parameters parameters
	raiser     *raiser
}

func emptyFactor(d domain) *factor {
	return &factor{Factor: exact.NewFactor(d.trend, array.Transposed(d.points)), domain: d}
}

// newFactor factorises in size³/3 operations, with a larger nugget if rounding demands it.
func newFactor(d domain, p parameters) (*factor, error) {
	f := emptyFactor(d)
	f.parameters, f.raiser = slices.Clone(p), newRaiser(p.power())
	distances := linalg.New(d.size(), d.size())
	distancesTo(distances, d.points, d.points, p, f.raiser, true)
	_, err := nugget.Tenfold(1).Raise(p.nugget(), func(nugget float64) error { return f.factorize(distances, nugget) })
	return f, err
}

func (f *factor) factorize(distances linalg.Matrix, nugget float64) error {
	linalg.Gaussian.Upper(f.Upper, distances, 1)
	return f.Factorise(nugget)
}

func (f *factor) MatrixTo(dst, a, b linalg.Matrix) {
	distancesTo(dst, array.Transposed(a), array.Transposed(b), f.parameters, f.raiser, false)
	linalg.Gaussian.Matrix(dst, dst, 1)
}

func (*factor) Variance([]float64) float64 { return 1 }
