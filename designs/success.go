package designs

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A failing region gets no data, so its variance stays large while that of the
// rest falls by orders of magnitude, and would in the end outweigh any chance of
// failure. So a candidate is discounted by the square of its chance of success,
// and is ruled out if that chance is below this share of the best candidate's.
const hopeless = 0.2

// discounted wraps a scorer, and lowers its scores by the chance of failure.
type discounted struct {
	Scorer
	success func(points [][]float64) []float64
}

func (s discounted) Score(ctx context.Context, candidates [][]float64) ([]float64, error) {
	scores, err := scoreEach(ctx, s.Scorer, candidates)
	if err != nil {
		return nil, err
	}
	return scores, discount(scores, s.success, candidates)
}

func discount(scores []float64, success func([][]float64) []float64, candidates [][]float64) error {
	chances, err := chancesAt(success, candidates)
	if err != nil {
		return err
	}
	least := hopeless * slices.Max(chances)
	for i, chance := range chances {
		scores[i] *= chance * chance
		if chance < least {
			scores[i] = 0
		}
	}
	return nil
}

// weighBySuccess returns the rule that averages over the part of the space that works.
func (d *Decision) weighBySuccess(rule reference) (reference, error) {
	if d.Success == nil {
		return rule, nil
	}
	weights, err := chancesAt(d.Success, rule.points)
	for i := range weights {
		weights[i] *= rule.weight(i)
	}
	if sum := floats.Sum(weights); sum > 0 {
		floats.Scale(1/sum, weights)
		rule.weights = weights
	}
	return rule, err
}

func chancesAt(success func([][]float64) []float64, encoded [][]float64) ([]float64, error) {
	chances := slices.Clone(success(encoded))
	invalid := func(chance float64) bool { return !(chance >= 0 && chance <= 1) }
	if len(chances) != len(encoded) || slices.ContainsFunc(chances, invalid) {
		return nil, errors.New("the request's Success must give a number from 0 to 1 for each point")
	}
	return chances, nil
}
