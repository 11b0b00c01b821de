package emulator

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// PredictJoint returns the outputs' means and their covariance at each point,
// in the user's units. It is for scalars without a log transform, under a
// scalar model.
func (e *Emulator) PredictJoint(ctx context.Context, inputs []map[string]any) ([][]float64, []*mat.SymDense, error) {
	if e.inner == nil || e.problem.HasFields() || slices.ContainsFunc(e.scales, func(s scale) bool { return s.log }) {
		return nil, nil, errors.New("there is no joint prediction of fields, or under a log transform")
	}
	encoded, err := e.encode(inputs)
	if err != nil {
		return nil, nil, err
	}
	joint, err := e.inner.Posterior.PredictJoint(ctx, encoded)
	for i, covariance := range joint.Covariance {
		for j, a := range e.scales {
			joint.Mean[i][j], _ = a.toUser(joint.Mean[i][j], 0)
			for k, b := range e.scales[:j+1] {
				covariance.SetSym(j, k, a.spread*b.spread*covariance.At(j, k))
			}
		}
	}
	return joint.Mean, joint.Covariance, err
}
