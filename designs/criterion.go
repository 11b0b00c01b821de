package designs

import (
	"fmt"
	"slices"
	"strings"
)

// Criterion says what makes an input worth running. The zero value is [ALC].
type Criterion int

// The criteria.
const (
	// ALC maximises the drop in variance, averaged over reference points (Cohn
	// 1996; Seo, Wallat, Graepel and Obermayer 2000).
	ALC Criterion = iota

	// IMSE minimises the variance that remains, integrated over the space (Sacks,
	// Welch, Mitchell and Wynn 1989). It is the limit of ALC for a dense
	// reference set, and costs more.
	IMSE

	// ALM maximises the variance at the input itself (MacKay 1992). It is cheap,
	// and favours the boundary.
	ALM

	// SpaceFilling maximises the distance to the nearest point taken. It needs
	// no posterior.
	SpaceFilling
)

var criterionNames = []string{ALC: "alc", IMSE: "imse", ALM: "alm", SpaceFilling: "space-filling"}

// ParseCriterion returns the criterion named "alc", "imse", "alm" or
// "space-filling".
func ParseCriterion(name string) (Criterion, error) {
	index := slices.Index(criterionNames, name)
	if index < 0 {
		return 0, fmt.Errorf("unknown criterion %q: use one of %s", name, strings.Join(criterionNames, ", "))
	}
	return Criterion(index), nil
}

// String returns the name that [ParseCriterion] reads.
func (c Criterion) String() string {
	if !c.valid() {
		return fmt.Sprintf("Criterion(%d)", int(c))
	}
	return criterionNames[c]
}

func (c Criterion) valid() bool { return c >= 0 && int(c) < len(criterionNames) }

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
