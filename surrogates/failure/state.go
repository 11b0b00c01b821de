package failure

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// stored is a classifier's JSON.
type stored struct {
	Hyperparameters []float64   `json:"hyperparameters"`
	Scaled          [][]float64 `json:"scaled_inputs"`
	Precision       []float64   `json:"site_precision"`
	Shift           []float64   `json:"site_shift"`
}

// Inputs returns the number of coordinates of a point.
func (c *Classifier) Inputs() int { return c.scaled.Cols }

// MarshalJSON writes all that the classifier has learnt.
func (c *Classifier) MarshalJSON() ([]byte, error) {
	s := stored{Hyperparameters: c.hyper, Precision: c.latent.precision, Shift: c.latent.shift}
	for i := range c.scaled.Rows {
		s.Scaled = append(s.Scaled, c.scaled.Row(i))
	}
	return json.Marshal(s)
}

// UnmarshalJSON makes the very classifier that was written, at the cost of one
// factorisation and without fitting.
func (c *Classifier) UnmarshalJSON(data []byte) error {
	var s stored
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	runs, width := len(s.Scaled), len(s.Hyperparameters)-1
	// Thinning rounds the number of each kind of run up.
	if runs == 0 || runs > fitRuns+2 || width < 1 || len(s.Precision) != runs || len(s.Shift) != runs || slices.Min(s.Precision) < 0 ||
		slices.ContainsFunc(s.Scaled, func(row []float64) bool { return len(row) != width }) {
		return errors.New("the parts of a classifier do not fit together")
	}
	*c = Classifier{hyper: s.Hyperparameters, scaled: linalg.New(runs, width), latent: newLatent(make([]float64, runs))}
	for i, row := range s.Scaled {
		copy(c.scaled.Row(i), row)
	}
	c.latent.precision, c.latent.shift = s.Precision, s.Shift
	return c.latent.condition(c.hyper.covariance(c.scaled, c.scaled))
}
