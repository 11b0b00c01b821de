package planner

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// PredictJoint returns the outputs' means and their covariance at each point,
// in the user's units. Under a log transform they are not jointly Gaussian, and
// it refuses.
func (s *Surrogate) PredictJoint(ctx context.Context, inputs []map[string]any) ([][]float64, []*mat.SymDense, error) {
	if slices.ContainsFunc(s.scales, func(s scale) bool { return s.log }) {
		return nil, nil, errors.New("there is no joint prediction under a log transform")
	}
	encoded, err := s.encode(inputs)
	if err != nil {
		return nil, nil, err
	}
	joint, err := s.posterior.PredictJoint(ctx, encoded)
	for i, covariance := range joint.Covariance {
		for j, a := range s.scales {
			joint.Mean[i][j], _ = a.toUser(joint.Mean[i][j], 0)
			for k, b := range s.scales[:j+1] {
				covariance.SetSym(j, k, a.spread*b.spread*covariance.At(j, k))
			}
		}
	}
	return joint.Mean, joint.Covariance, err
}
