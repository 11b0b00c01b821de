package fields

import (
	"context"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/surrogates"
)

// Covariancer is a [Process] whose outputs are on one grid, and are correlated.
type Covariancer interface {
	// Covariances returns those between two outputs at the same point and node, as point × node.
	// The key holds their positions among the draw's outputs, the lower first. Others are 0.
	Covariances(ctx context.Context, points [][]float64) (map[[2]int][]float64, error)
}

// Correlations returns those between two outputs at the same point and node, as point × node.
// The key holds the outputs, the lower first. A pair that the model takes to be independent is
// left out. Draws combine by the law of total covariance.
func (p *Posterior) Correlations(ctx context.Context, points [][]float64) (map[[2]int][]float64, error) {
	whole, err := p.Predict(ctx, points, nil)
	if err != nil || len(points) == 0 {
		return nil, err
	}
	sums := map[[2]int][]float64{}
	for _, draw := range p.draws {
		covariancer, ok := draw.Process.(Covariancer)
		if !ok {
			continue
		}
		covariances, err := covariancer.Covariances(ctx, points)
		if err != nil {
			return nil, err
		}
		own, err := draw.Process.Predict(ctx, points)
		if err != nil {
			return nil, err
		}
		for pair, covariance := range covariances {
			j, k := draw.Outputs[pair[0]], draw.Outputs[pair[1]]
			key, nodes := [2]int{min(j, k), max(j, k)}, len(whole[j].Mean[0])
			if sums[key] == nil {
				sums[key] = make([]float64, len(covariance))
			}
			for at, value := range covariance {
				i, node := at/nodes, at%nodes
				value += (own[pair[0]].Mean[i][node] - whole[j].Mean[i][node]) * (own[pair[1]].Mean[i][node] - whole[k].Mean[i][node])
				if scale := math.Sqrt(whole[j].Variance[i][node]) * math.Sqrt(whole[k].Variance[i][node]); scale > 0 {
					sums[key][at] += draw.Weight / p.totals[j] * value / scale
				}
			}
		}
	}
	return sums, nil
}

// Covariances implements [Covariancer] for scalars under a model that has them jointly.
func (e *expansion) Covariances(ctx context.Context, points [][]float64) (map[[2]int][]float64, error) {
	covariances := map[[2]int][]float64{}
	if !e.onlyScalars() || !slices.ContainsFunc(e.scalar.Draws(), isJoint) {
		return covariances, nil
	}
	prediction, err := e.scalar.PredictJoint(ctx, points)
	for _, matrix := range prediction.Covariance {
		for k := range e.bases {
			for j := range k {
				covariances[[2]int{j, k}] = append(covariances[[2]int{j, k}], matrix.At(j, k))
			}
		}
	}
	return covariances, err
}

func isJoint(draw surrogates.Draw) bool {
	switch draw.Process.(type) {
	case surrogates.Correlator, surrogates.FamilyMember:
		return true
	}
	return false
}
