package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/expression"
)

// maxConstraints is stated in docs/limits.md.
const maxConstraints = 100

// compileInputs checks the inputs' formulas, each against the inputs without one and the
// formulas above it, and then the constraints.
func (p *Problem) compileInputs(r *settings.Report) {
	for i := range p.Inputs {
		in, scope := &p.Inputs[i], p.InputScope()
		if in.Formula == "" {
			continue
		}
		for _, later := range p.Inputs[i:] {
			if later.Formula != "" {
				delete(scope, later.Name)
			}
		}
		var err error
		if in.formula, err = expression.Compile(in.Formula, scope); err != nil {
			if _, laterErr := expression.Compile(in.Formula, p.InputScope()); laterErr == nil {
				err = errors.New("may use only the formulas above it, and the other inputs")
			}
		} else if in.Whole = in.formula.Kind == expression.Whole; !in.formula.Kind.IsNumber() {
			err = fmt.Errorf("gives %v, and should give a number", in.formula.Kind)
		}
		if err != nil {
			r.Add(fmt.Sprintf("input.%d.formula", i), "the formula of %q %v", in.Name, err)
		}
	}
	if len(p.Constraints) > maxConstraints {
		r.Add("constraints", "there are %d constraints, and the limit is %d", len(p.Constraints), maxConstraints)
		return
	}
	p.constraints = nil
	for _, source := range p.Constraints {
		constraint, err := expression.Compile(source, p.InputScope())
		if err == nil && constraint.Kind != expression.Truth {
			err = errors.New(`is no condition; write one such as "fibre + resin <= 0.9"`)
		}
		if err != nil {
			r.Add("constraints", "the constraint %.200q %v", source, err)
			continue
		}
		p.constraints = append(p.constraints, constraint)
	}
	if frozen := *p; p.Restricted() {
		frozen.space = nil
		p.space = sync.OnceValues(frozen.Space) // which keeps what it learns of the feasible points
	}
}

// Uses reports whether an input's formula has a name in it.
func (in Input) Uses(name string) bool {
	return in.formula != nil && slices.Contains(in.formula.Names, name)
}

// Restricted reports whether some points within the bounds may not be feasible.
func (p *Problem) Restricted() bool {
	return len(p.Constraints) > 0 || slices.ContainsFunc(p.Inputs, func(in Input) bool { return in.Formula != "" })
}

// Derive adds the values of the inputs with a formula, but for those that are there. Round, if not
// nil, gives each the value that the simulator is sent. A formula that is undefined gives 0 and an error.
func (p *Problem) Derive(values map[string]any, round func(Input, float64) float64) (first error) {
	for _, in := range p.Inputs {
		if in.formula == nil || values[in.Name] != nil {
			continue
		}
		result, err := in.formula.Evaluate(values)
		if err != nil && first == nil {
			first = fmt.Errorf("the formula of %q %w", in.Name, err)
		}
		number, _ := result.(float64)
		if round != nil {
			number = round(in, number)
		}
		values[in.Name] = number
	}
	return first
}

// Strays returns the first input whose value is not what its formula gives, beyond how a deck or
// a table may have rounded it.
func (p *Problem) Strays(values map[string]any) (at int, strays bool) {
	for i, in := range p.Inputs {
		given, ok := values[in.Name].(float64)
		if in.formula == nil || !ok {
			continue
		}
		result, _ := in.formula.Evaluate(values)
		exact, ok := result.(float64)
		if !ok || math.Abs(given-exact) > max(0.005*math.Abs(exact), 1.01*lastDigit(given)) {
			return i, true
		}
	}
	return 0, false
}

// lastDigit returns the place value of a number's last digit that is not 0, such as 1000 for 12000.
func lastDigit(number float64) float64 {
	digits, exponent, _ := strings.Cut(strconv.FormatFloat(number, 'e', -1, 64), "e")
	_, decimals, _ := strings.Cut(digits, ".")
	power, _ := strconv.Atoi(exponent)
	return math.Pow10(power - len(decimals))
}

// Feasible reports whether the values of all inputs meet the constraints.
func (p *Problem) Feasible(values map[string]any) bool { return p.margin(values) <= 0 }

func (p *Problem) margin(values map[string]any) float64 {
	margin := -1.0
	for _, constraint := range p.constraints {
		margin = max(margin, constraint.Margin(values))
	}
	return margin
}

// marginAt is that of a point. One at which a formula is undefined is not feasible.
func (p *Problem) marginAt(point []float64) float64 {
	values := p.Given(point)
	if p.Derive(values, nil) != nil {
		return math.Inf(1)
	}
	return p.margin(values)
}

// FeasibleShare returns the probability that inputs meet the constraints, or 0 if none were found that do.
func (p *Problem) FeasibleShare() float64 {
	space, err := p.Space()
	if err != nil {
		return 0
	}
	return space.FeasibleShare()
}

// Conflict returns, if no point is feasible, some constraints that leave none, and of which each is needed for that.
func (p *Problem) Conflict() (sources []string) {
	rest := *p
	rest.space = nil
	for i := len(p.constraints) - 1; i >= 0; i-- {
		with := rest.constraints
		if rest.constraints = slices.Concat(with[:i], with[i+1:]); rest.FeasibleShare() > 0 {
			rest.constraints, sources = with, slices.Insert(sources, 0, p.Constraints[i])
		}
	}
	return sources
}

// Dependence returns what makes the inputs depend on each other, or nothing.
func (p *Problem) Dependence() string {
	var causes []string
	if slices.ContainsFunc(p.Correlations, func(c Correlation) bool { return c.Value != 0 }) {
		causes = append(causes, "correlations")
	}
	if p.FeasibleShare() < 1 {
		causes = append(causes, "constraints")
	}
	return strings.Join(causes, " and ")
}
