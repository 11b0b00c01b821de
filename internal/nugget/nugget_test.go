package nugget

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/codriver-sim/codriver/internal/linalg"
)

func TestRaise(t *testing.T) {
	singular, other := fmt.Errorf("wrapped: %w", linalg.ErrNotPositiveDefinite), errors.New("other")
	for name, c := range map[string]struct {
		ladder        Ladder
		first, enough float64
		failure       error
		want          []float64
	}{
		"first suffices": {Tenfold(1), 1e-8, 0, singular, []float64{1e-8}},
		"from zero":      {Tenfold(1), 0, 5e-14, singular, []float64{0, 1e-14, 1e-13}},
		"up to the top":  {Ladder{Step: 100, Top: 0.5}, 1e-4, 9, singular, []float64{1e-4, 1e-2, 1}},
		"another error":  {Tenfold(1), 1e-8, 9, other, []float64{1e-8}},
		"no top":         {Tenfold(math.NaN()), 1e-8, 9, singular, []float64{1e-8}},
	} {
		var tried []float64
		last, err := c.ladder.Raise(c.first, func(nugget float64) error {
			tried = append(tried, nugget)
			if nugget < c.enough {
				return c.failure
			}
			return nil
		})
		if !cmp.Equal(tried, c.want, cmpopts.EquateApprox(1e-12, 0)) || last != tried[len(tried)-1] {
			t.Errorf("%s: tried %v and returned %v", name, tried, last)
		}
		if errors.Is(err, c.failure) != (last < c.enough) {
			t.Errorf("%s: got %v at %v", name, err, last)
		}
	}
}
