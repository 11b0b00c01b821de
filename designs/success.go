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

// score returns the scorer's values at points in the user's units, discounted
// by their chance of failure.
func (c *choice) score(ctx context.Context, scorer *scorer, points [][]float64) ([]float64, error) {
	scores, err := scorer.score(ctx, c.Space.encode(points))
	if err == nil {
		err = c.discount(scores, points)
	}
	return scores, err
}

func (c *choice) discount(scores []float64, points [][]float64) error {
	if c.Success == nil {
		return nil
	}
	chances, err := c.chances(c.Space.encode(points))
	if err != nil {
		return err
	}
	least := hopeless * slices.Max(chances)
	for i, chance := range chances {
		if scores[i] *= chance * chance; chance < least {
			scores[i] = 0
		}
	}
	return nil
}

// working returns the rule that averages over the part of the space that works.
func (c *choice) working(rule reference) (reference, error) {
	if c.Success == nil {
		return rule, nil
	}
	weights, err := c.chances(rule.points)
	for i := range weights {
		weights[i] *= rule.weight(i)
	}
	if sum := floats.Sum(weights); sum > 0 {
		floats.Scale(1/sum, weights)
		rule.weights = weights
	}
	return rule, err
}

func (c *choice) chances(encoded [][]float64) ([]float64, error) {
	chances := slices.Clone(c.Success(encoded))
	if len(chances) != len(encoded) || slices.ContainsFunc(chances, func(chance float64) bool { return !(chance >= 0 && chance <= 1) }) {
		return nil, errors.New("the request's Success must give a number from 0 to 1 for each point")
	}
	return chances, nil
}
