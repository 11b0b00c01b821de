package designs

import (
	"context"

	"github.com/codriver-sim/codriver/surrogates"
)

// imsePoints makes a whole grid of Gauss nodes in one, two and three dimensions.
const imsePoints = 4096

// imse is ALC on a finer rule, or in closed form where a process has one.
type imse struct {
	alc
	closedForm bool // the reference points stand for the unit cube
}

func newIMSE(_ context.Context, d *Decision) (Scorer, error) {
	rule, err := d.reference(imsePoints, true)
	if err != nil {
		return nil, err
	}
	wholeCube := d.Space.uniformOnCube() && len(d.Table) == 0 && d.Success == nil
	return d.varianceSum(imse{alc: alc{rule}, closedForm: wholeCube})
}

func (m imse) scoreTerm(ctx context.Context, s *termSum, t term, candidates [][]float64) (scaled, error) {
	if integrator, ok := t.process.(surrogates.Integrator); ok && m.closedForm && t.power == 1 {
		if drops, ok := integrator.VarianceDrop(s.pending, candidates); ok {
			return scaled{values: drops}, nil
		}
	}
	return m.alc.scoreTerm(ctx, s, t, candidates)
}
