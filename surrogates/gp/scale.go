package gp

import (
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// estimateScale returns the variance of the process.
func estimateScale(process *exact.GP, output linalg.Matrix) (float64, error) {
	switch {
	case output.Rows == 1:
		return 1, nil
	case constant(output):
		return 0, nil
	}
	e := process.Residuals(0)
	return linalg.Dot(e, e) / float64(max(process.Freedom()-2, 1)), nil
}
