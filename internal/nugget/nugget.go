// Package nugget raises the nugget of a covariance matrix that rounding has kept
// from factorising. Every model and criterion does so through [Ladder.Raise].
package nugget

import (
	"errors"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// Ladder is a sequence of nuggets, each Step times the one before. It ends with the
// first that reaches Top.
type Ladder struct{ Step, Top float64 }

// Tenfold is the usual ladder. It ends at the prior variance, since a matrix that
// needs more is not a covariance.
func Tenfold(priorVariance float64) Ladder { return Ladder{Step: 10, Top: priorVariance} }

// Raise calls factorise with first, and then with ever larger nuggets for as long as
// its error wraps [linalg.ErrNotPositiveDefinite]. It returns the last nugget and error.
func (l Ladder) Raise(first float64, factorise func(nugget float64) error) (float64, error) {
	const least = 1e-14 // as a share of Top; a smaller nugget is lost in rounding
	for nugget := first; ; nugget = max(l.Step*nugget, least*l.Top) {
		err := factorise(nugget)
		if !errors.Is(err, linalg.ErrNotPositiveDefinite) || !(nugget < l.Top) {
			return nugget, err
		}
	}
}
