package failure

import (
	"math"

	"github.com/codriver-sim/codriver/internal/linalg"
)

const (
	maxSweeps = 100
	damping   = 0.6
	converged = 1e-3 // in the latent mean, relative to its predictive deviation
)

// A latent is the posterior of f under the likelihood P(y | f) = Φ(y·f), with
// y = ±1, by expectation propagation (Rasmussen and Williams 2006, section 3.6).
// Each run's likelihood is replaced by a Gaussian site. With T the diagonal of
// the sites' precisions, everything follows from
//
//	B = I + T^½·K·T^½,
//
// whose eigenvalues are at least 1, so that duplicate runs need no nugget.
type latent struct {
	labels           []float64
	precision, shift []float64 // of each site; shift is precision times mean

	factor         linalg.Matrix // of B
	roots          []float64     // T^½
	weights        []float64     // the mean of f at x is k(x)ᵀ·weights
	mean, variance []float64     // of f at the runs
	solved         linalg.Matrix
}

func newLatent(labels []float64) *latent {
	n := len(labels)
	vector := func() []float64 { return make([]float64, n) }
	return &latent{
		labels: labels, precision: vector(), shift: vector(), roots: vector(), weights: vector(),
		mean: vector(), variance: vector(), factor: linalg.New(n, n), solved: linalg.New(n, n),
	}
}

// propagate moves all sites at once, from where they stand, until they agree
// with the covariance K. A sweep costs 4n³/3 operations.
func (l *latent) propagate(covariance linalg.Matrix) error {
	for sweep := 0; ; sweep++ {
		if err := l.condition(covariance); err != nil {
			return err
		}
		if sweep == maxSweeps || !l.update() {
			return nil
		}
	}
}

func (l *latent) condition(covariance linalg.Matrix) error {
	for i, precision := range l.precision {
		l.roots[i] = math.Sqrt(precision)
	}
	for i, root := range l.roots {
		half, whole := l.solved.Row(i), l.factor.Row(i)
		for j, k := range covariance.Row(i) {
			half[j] = root * k
			whole[j] = half[j] * l.roots[j]
		}
		whole[i]++
	}
	if err := linalg.Cholesky(l.factor); err != nil {
		return err
	}
	// weights = shift − T^½·B⁻¹·T^½·K·shift
	linalg.MulVec(l.weights, l.solved, l.shift)
	linalg.SolveVec(l.factor, l.weights)
	for i, root := range l.roots {
		l.weights[i] = l.shift[i] - root*l.weights[i]
	}
	linalg.MulVec(l.mean, covariance, l.weights)
	linalg.Forward(l.factor, l.solved)
	linalg.ColumnSumSquares(l.variance, l.solved)
	for i := range l.variance {
		l.variance[i] = covariance.Row(i)[i] - l.variance[i]
	}
	return nil
}

// cavity returns the distribution of f at run i without its own site.
func (l *latent) cavity(i int) (mean, variance float64) {
	variance = 1 / (1/l.variance[i] - l.precision[i])
	return variance * (l.mean[i]/l.variance[i] - l.shift[i]), variance
}

// update matches each site to the moments of its cavity times the true
// likelihood. It returns false, and changes nothing, if they match already.
func (l *latent) update() bool {
	precision, shift, moved := make([]float64, len(l.labels)), make([]float64, len(l.labels)), 0.0
	for i, label := range l.labels {
		mean, variance := l.cavity(i)
		spread := math.Sqrt(1 + variance)
		z := label * mean / spread
		ratio := math.Exp(-z*z/2-logNormal(z)) / math.Sqrt(2*math.Pi)
		newMean := mean + label*variance*ratio/spread
		newVariance := variance * (1 - variance*ratio*(z+ratio)/(1+variance))
		precision[i] = l.precision[i] + damping*(max(1/newVariance-1/variance, 0)-l.precision[i])
		shift[i] = l.shift[i] + damping*(newMean/newVariance-mean/variance-l.shift[i])
		moved = max(moved, math.Abs(newMean-l.mean[i])/math.Sqrt(1+newVariance), math.Abs(newVariance/l.variance[i]-1))
	}
	if moved > converged { // and so not NaN
		l.precision, l.shift = precision, shift
	}
	return moved > converged
}

// logEvidence returns the approximate log probability of the labels: their
// equation 3.65, arranged so that a site of zero precision divides nothing.
func (l *latent) logEvidence() float64 {
	sum := (linalg.Dot(l.shift, l.mean) - linalg.LogDet(l.factor)) / 2
	for i, label := range l.labels {
		mean, variance := l.cavity(i)
		precision, shift := l.precision[i], l.shift[i]
		sum += logNormal(label*mean/math.Sqrt(1+variance)) + math.Log1p(precision*variance)/2 +
			(precision*mean*mean-2*shift*mean-shift*shift*variance)/(1+precision*variance)/2
	}
	return sum
}

// sensitivity returns the derivative of logEvidence with respect to each
// element of K, which is (weights·weightsᵀ − T^½·B⁻¹·T^½)/2.
func (l *latent) sensitivity() linalg.Matrix {
	s := linalg.New(len(l.labels), len(l.labels))
	linalg.Inverse(s, l.factor)
	for i := range l.labels {
		for j, inverse := range s.Row(i) {
			s.Row(i)[j] = (l.weights[i]*l.weights[j] - l.roots[i]*inverse*l.roots[j]) / 2
		}
	}
	return s
}

// logNormal returns log Φ(z), also where Φ underflows.
func logNormal(z float64) float64 {
	if z < -30 {
		return -z*z/2 - math.Log(-z*math.Sqrt(2*math.Pi)) + math.Log1p(-1/(z*z)+3/(z*z*z*z))
	}
	return math.Log(math.Erfc(-z/math.Sqrt2) / 2)
}
