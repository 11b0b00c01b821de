package designs

import (
	"context"
	"fmt"
)

// Criterion names one of this package's acquisition functions. The zero value is [ALC].
type Criterion int

// The criteria.
const (
	// ALC, active learning Cohn, maximises the drop in variance, averaged over
	// reference points (Cohn 1996; Seo, Wallat, Graepel and Obermayer 2000).
	ALC Criterion = iota

	// IMSE minimises the integrated mean squared error, which is the variance that
	// remains (Sacks, Welch, Mitchell and Wynn 1989). It is the limit of ALC for a
	// dense reference set, and costs more.
	IMSE

	// ALM, active learning MacKay, maximises the variance at the input itself
	// (MacKay 1992). It is cheap, and favours the boundary.
	ALM

	// SpaceFilling maximises the distance to the nearest point taken. It needs
	// no posterior.
	SpaceFilling

	// GNV maximises the variance of the gradient's norm, raised to the power
	// [Request.Eta], at the input itself. Like the next two, it favours places
	// where the response is steep (Marmin, Ginsbourger, Baccou and Liandrat 2018).
	GNV

	// IGNV minimises that variance averaged over reference points, as it is
	// expected to be after the run.
	IGNV

	// IGNVPlugin is IGNV for a run whose result is just as predicted.
	IGNVPlugin
)

// definitions is the one place that names each criterion's scorer.
var definitions = []struct {
	name      string
	newScorer func(context.Context, *Decision) (Scorer, error)
}{
	ALC:          {"alc", newALC},
	IMSE:         {"imse", newIMSE},
	ALM:          {"alm", newALM},
	SpaceFilling: {"space-filling", newSpaceFilling},
	GNV:          {"gnv", newGNV},
	IGNV:         {"ignv", newIGNV},
	IGNVPlugin:   {"ignv-plugin", newIGNVPlugin},
}

// NewScorer prepares the criterion for a decision. It suits [Request.NewScorer],
// and lets a scorer of your own wrap one of these.
func (c Criterion) NewScorer(ctx context.Context, decision *Decision) (Scorer, error) {
	if err := c.check(decision.Request); err != nil {
		return nil, err
	}
	scorer, err := definitions[c].newScorer(ctx, decision)
	if err != nil {
		return nil, fmt.Errorf("criterion %v: %w", c, err)
	}
	return scorer, nil
}

// check returns an error unless the criterion exists and has the posterior that it needs.
func (c Criterion) check(r Request) error {
	switch {
	case !c.valid():
		return fmt.Errorf("unknown criterion %v", c)
	case c == SpaceFilling:
		return nil
	case r.Posterior == nil:
		return fmt.Errorf("criterion %v needs a posterior", c)
	case r.Posterior.Inputs() != r.Space.width:
		return fmt.Errorf("the posterior has %d inputs, but the space encodes to %d",
			r.Posterior.Inputs(), r.Space.width)
	}
	return nil
}

// String returns the name in a campaign file, such as "alc" or "ignv-plugin".
func (c Criterion) String() string {
	if !c.valid() {
		return fmt.Sprintf("Criterion(%d)", int(c))
	}
	return definitions[c].name
}

// UsesGradient reports whether the criterion is one of [GNV], [IGNV] and
// [IGNVPlugin]. These need a numeric input, and draws whose processes are each a
// surrogates.Differentiator. They always combine draws as [MeanOverDraws] does,
// after thinning them to 16 for each output.
func (c Criterion) UsesGradient() bool { return c == GNV || c == IGNV || c == IGNVPlugin }

func (c Criterion) valid() bool { return c >= 0 && int(c) < len(definitions) }

// Combination says which variance a criterion works on, when a posterior has
// several draws or outputs. The zero value is [MeanOverDraws].
type Combination int

// The combinations.
const (
	// MeanOverDraws applies the criterion to each draw, takes the weighted mean,
	// and adds the outputs (Sauer, Gramacy and Higdon 2023).
	MeanOverDraws Combination = iota

	// WholeMixture applies it to the covariance of each output's mixture, so that
	// disagreement between draws counts as variance, and adds the outputs.
	WholeMixture

	// Determinant applies it to the determinant of the outputs' joint covariance,
	// which is c(x, x)^outputs up to a factor, and takes the weighted mean over
	// draws (Chang and Sung). Every draw must cover all outputs.
	Determinant
)
