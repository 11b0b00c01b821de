package surrogates

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/parallel"
)

// Correlator is a [Process] whose outputs are correlated:
//
//	cov(yⱼ(x), yₖ(x′)) = Correlation(j, k)·√(Scales[j]·Scales[k])·c(x, x′)
//
// The outputs of any other process are independent within its draw.
type Correlator interface {
	// Correlation takes two different positions in the draw's outputs. With ones
	// on the diagonal, its values form a positive semidefinite matrix.
	Correlation(j, k int) float64
}

// FamilyMember is a [Process] of one output that is jointly Gaussian with those of other draws, in
// any way. The draws of a family have the same weight, and the views of one take those of another
// in [View.CovarianceTo]:
//
//	cov(y(x), y′(x′)) = √(Scales[0]·Scales′[0])·c(x, x′)
type FamilyMember interface {
	// Family returns a comparable value that the members share.
	Family() any
}

// JointPrediction holds the joint moments of the outputs' mean response, without
// its noise, indexed by point. Every value is finite.
type JointPrediction struct {
	Mean       [][]float64
	Covariance []*mat.SymDense // outputs × outputs
}

// PredictJoint is [Posterior.Predict] with the covariance between the outputs at
// each point. Its means and variances are the very same. Off the diagonal, the
// draws that cover both outputs combine by the law of total covariance: with
// weights w, means m and covariances v,
//
//	covariance(j, k) = Σ √(wⱼ·wₖ)·(vⱼₖ + (mⱼ − meanⱼ)·(mₖ − meanₖ)).
//
// So outputs that no draw or family shares are uncorrelated. The root matters only where a
// draw's outputs differ in weight, and keeps the matrix positive semidefinite. The
// matrix is singular if an output is constant.
//
// A draw costs its outputs² operations a point more than in Predict.
func (p *Posterior) PredictJoint(ctx context.Context, points [][]float64) (JointPrediction, error) {
	if err := array.Check(points, p.inputs); err != nil {
		return JointPrediction{}, fmt.Errorf("points: %w", err)
	}
	result := JointPrediction{Mean: array.Rows(len(points), p.outputs), Covariance: make([]*mat.SymDense, len(points))}
	err := parallel.Blocks(ctx, len(points), predictBlock, func(from, to int) error {
		return p.predictJointTo(JointPrediction{Mean: result.Mean[from:to], Covariance: result.Covariance[from:to]}, points[from:to])
	})
	if err != nil {
		return JointPrediction{}, err
	}
	return result, nil
}

// predictJointTo fills dst, whose means are zero, for one block of points.
func (p *Posterior) predictJointTo(dst JointPrediction, points [][]float64) error {
	marginal := newMoments(Prediction{Mean: dst.Mean, Variance: array.Rows(len(points), p.outputs)}, p.outputs, nil)
	var shared []sharedDraw
	var pairs []relatives
	families := map[any][]member{}
	for _, draw := range p.draws {
		view, err := draw.Process.At(points)
		if err != nil {
			return err
		}
		means := make([][]float64, len(draw.Outputs))
		for j := range means {
			means[j] = view.Mean(j)
			marginal.add(draw, j, means[j], view.Variance())
		}
		if process, ok := draw.Process.(FamilyMember); ok {
			for _, other := range families[process.Family()] {
				pairs = append(pairs, newRelatives(member{draw, view}, other))
			}
			families[process.Family()] = append(families[process.Family()], member{draw, view})
		}
		if len(means) > 1 {
			shared = append(shared, sharedDraw{Draw: draw, means: means, variances: view.Variance()})
		}
	}
	if err := marginal.check(); err != nil {
		return err
	}
	entries := array.Rows(len(points), p.outputs*p.outputs)
	for i, variances := range marginal.Variance {
		dst.Covariance[i] = mat.NewSymDense(p.outputs, entries[i])
		for output, variance := range variances {
			dst.Covariance[i].SetSym(output, output, variance)
		}
	}
	for _, draw := range shared {
		draw.addTo(dst)
	}
	for _, pair := range pairs {
		pair.addTo(dst)
	}
	if array.Check(entries, p.outputs*p.outputs) != nil {
		return errors.New("a covariance between outputs is not finite")
	}
	return nil
}

type member struct {
	Draw
	view View
}

// relatives are two members of a family at a block of points.
type relatives struct {
	outputs     [2]int
	weight      float64
	means       [2][]float64
	covariances []float64
}

func newRelatives(a, b member) relatives {
	r := relatives{outputs: [2]int{a.Outputs[0], b.Outputs[0]}, weight: a.Weights[0], means: [2][]float64{a.view.Mean(0), b.view.Mean(0)}}
	all := mat.NewDense(len(r.means[0]), len(r.means[0]), nil)
	a.view.CovarianceTo(all, b.view)
	for i := range r.means[0] {
		r.covariances = append(r.covariances, math.Sqrt(a.Scales[0]*b.Scales[0])*all.At(i, i))
	}
	return r
}

// addTo adds the pair's terms, given the final means.
func (r relatives) addTo(dst JointPrediction) {
	j, k := r.outputs[0], r.outputs[1]
	for i, covariance := range dst.Covariance {
		spread := (r.means[0][i] - dst.Mean[i][j]) * (r.means[1][i] - dst.Mean[i][k])
		covariance.SetSym(j, k, covariance.At(j, k)+r.weight*(r.covariances[i]+spread))
	}
}

// sharedDraw is a draw of several outputs at a block of points. It waits there
// for the mixture's means, without the rest of its view, which is far larger.
type sharedDraw struct {
	Draw
	means     [][]float64
	variances []float64
}

// addTo adds the draw's terms off the diagonal, given the final means.
func (d sharedDraw) addTo(dst JointPrediction) {
	correlator, correlated := d.Process.(Correlator)
	for j, first := range d.Outputs {
		for k, second := range d.Outputs[:j] {
			weight, scale := math.Sqrt(d.Weights[j]*d.Weights[k]), 0.0
			if weight == 0 {
				continue
			}
			if correlated {
				scale = correlator.Correlation(j, k) * math.Sqrt(d.Scales[j]) * math.Sqrt(d.Scales[k])
			}
			for i, covariance := range dst.Covariance {
				spread := (d.means[j][i] - dst.Mean[i][first]) * (d.means[k][i] - dst.Mean[i][second])
				covariance.SetSym(first, second, covariance.At(first, second)+weight*(scale*d.variances[i]+spread))
			}
		}
	}
}
