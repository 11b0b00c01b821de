package analysis

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
)

// verdict says in a sentence how good an output's surrogate is, and what drives it.
func verdict(r *Result, o *Output) string {
	if o.Constant {
		return fmt.Sprintf("the same in all %d runs", r.Runs)
	}
	if o.Error >= emulator.Unknown {
		return fmt.Sprintf("error not known yet after %d runs; too rough to trust yet", r.Runs)
	}
	text := fmt.Sprintf("error about %s of its spread after %d runs", Percent(o.Error), r.Runs)
	const noticeable, useless = 0.01, 0.5
	worst := o.Error
	if v := o.Validation; v != nil && v.Error > max(2*o.Error, noticeable) {
		text, worst = text+fmt.Sprintf(" (%s by cross-validation)", Percent(v.Error)), v.Error
	}
	if worst > useless {
		return text + "; too rough to trust yet"
	}
	ranked := r.Ranked(o)
	leader := slices.MaxFunc(ranked, func(a, b string) int { return cmp.Compare(o.Influence(a).First, o.Influence(b).First) })
	if strongest := o.Influence(ranked[0]); o.Influence(leader).First < strongest.Total/2 {
		return fmt.Sprintf("%s; %s explains %s together with other inputs", text, ranked[0], Percent(strongest.Total))
	}
	return fmt.Sprintf("%s; %s explains %s", text, leader, Percent(o.Influence(leader).First))
}

// Ranked returns the inputs by their total index for an output, the largest first.
func (r *Result) Ranked(o *Output) []string {
	return slices.SortedStableFunc(slices.Values(r.Inputs), func(a, b string) int { return cmp.Compare(o.Influence(b).Total, o.Influence(a).Total) })
}

// Percent writes a share with the digits that an estimate deserves.
func Percent(share float64) string {
	switch percent := 100 * share; {
	case percent >= 0.95 || percent == 0:
		return fmt.Sprintf("%.0f%%", percent)
	case percent >= 0.001:
		return fmt.Sprintf("%.1g%%", percent)
	}
	return "0.001%"
}
