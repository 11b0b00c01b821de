package designs

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// caution is the power of the chance of success that discounts a candidate. The
// expected gain of one run would have the power 1. But the variance is always
// largest at the edge of a failing region, which cannot be surrounded by runs,
// and with that power the edge takes half of the budget.
const caution = 4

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
	for i, chance := range chances {
		scores[i] *= power(chance, caution)
	}
	return err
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
