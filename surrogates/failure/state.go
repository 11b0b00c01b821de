package failure

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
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
	s.Scaled = array.RowsOf(c.scaled)
	return json.Marshal(s)
}

// UnmarshalJSON makes the very classifier that was written, at the cost of one
// factorisation and without fitting. After an error, c is as it was.
func (c *Classifier) UnmarshalJSON(data []byte) error {
	var s stored
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	if !s.possible() {
		return errors.New("the parts of a classifier do not fit together, or are out of range")
	}
	runs := len(s.Scaled)
	scaled := array.Transposed(array.Columns(s.Scaled))
	read := Classifier{hyper: s.Hyperparameters, scaled: scaled, latent: newLatent(make([]float64, runs))}
	read.latent.precision, read.latent.shift = s.Precision, s.Shift
	if err := read.latent.condition(read.hyper.covariance(read.scaled, read.scaled)); err != nil {
		return fmt.Errorf("a classifier's covariance: %w", err)
	}
	*c = read
	return nil
}

// possible reports whether a fit could have written s. The limits are far beyond
// what one reaches, and keep every chance finite.
func (s stored) possible() bool {
	const largestLog, largestSite = 20, 1e20
	runs, width := len(s.Scaled), len(s.Hyperparameters)-1
	// Thinning rounds the number of each kind of run up.
	if runs == 0 || runs > fitRuns+2 || width < 1 || array.Check(s.Scaled, width) != nil || len(s.Precision) != runs || len(s.Shift) != runs {
		return false
	}
	largest := func(values []float64) float64 { return floats.Norm(values, math.Inf(1)) }
	return largest(s.Hyperparameters) <= largestLog && slices.Min(s.Precision) >= 0 && max(largest(s.Precision), largest(s.Shift)) <= largestSite
}
