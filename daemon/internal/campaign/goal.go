package campaign

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/rows"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/expression"
)

const (
	// maxObjectives and maxConditions are stated in docs/limits.md.
	maxObjectives, maxConditions = 3, 100
	// leastFeasible is the share of the inputs that must meet the constraints, for a goal that samples them.
	leastFeasible = 0.02
)

// Goal is the [goal] section. Positions are among the outputs that are modelled.
type Goal struct {
	// Key differs whenever the question does. It is empty if there is no goal.
	Key          string
	Objectives   []Objective
	Conditions   []*expression.Expression
	Event        *expression.Expression
	Measurements []rows.Measurement

	minimize, maximize, require []string
	probability, match          string
}

// An Objective is an output whose product with Sign is to be least.
type Objective struct {
	Output int
	Sign   float64
}

func readGoal(s settings.Section) Goal {
	texts := func(key, example string) []string {
		if text, ok := settings.AsText(s.Values[key]); ok {
			return []string{text}
		}
		return settings.Get(s, key, nil, "a list such as "+example, settings.ListOf(settings.AsText))
	}
	before := len(s.Report.Problems)
	g := Goal{
		minimize: texts("minimize", `["mass"]`), maximize: texts("maximize", `["lift"]`), require: texts("require", `["stress <= 250"]`),
		probability: s.Text("probability", ""), match: s.Text("match", ""),
	}
	objectives, kinds := len(g.minimize)+len(g.maximize), 0
	for _, given := range []bool{objectives > 0, g.probability != "", g.match != ""} {
		if given {
			kinds++
		}
	}
	switch {
	case len(s.Values) == 0 || len(s.Report.Problems) > before:
	case s.Has("require") && objectives == 0:
		s.Fail("require", "goes with minimize or maximize; add one, or remove it")
	case kinds != 1:
		s.Report.Add("goal", "a goal is one of: minimize and maximize, probability, or match; give just one")
	case objectives > maxObjectives || len(g.require) > maxConditions:
		s.Report.Add("goal", "a goal takes up to %d objectives and %d conditions; turn an objective into a condition, or join some", maxObjectives, maxConditions)
	default:
		g.Key = "unchecked"
	}
	return g
}

// checkGoal needs inputs and outputs that are sound.
func (c *Campaign) checkGoal(r *settings.Report) {
	g := &c.Goal
	if g.Key == "" {
		if c.Stop.Precision > 0 {
			r.Add("stop.precision", "stop.precision is that of a goal's answer; add a [goal], or use stop.error")
		}
		return
	}
	switch _, level := c.Fidelity(); {
	case level >= 0:
		r.Add("goal", "a goal cannot be used with levels, since its criterion does not weigh what a cheap run tells; hold that input with value = …")
	case g.probability == "" && g.match == "":
	case c.Design.Table != "":
		r.Add("design.candidates", "this goal is over the inputs' distributions, which a table of candidates does not have; remove one of the two")
	case c.FeasibleShare() > 0 && c.FeasibleShare() < leastFeasible:
		r.Add("constraints", "this goal samples the inputs, and under %v%% of them meet the constraints; narrow the bounds, or use formulas", 100*leastFeasible)
	}
	g.Objectives, g.Conditions = nil, nil
	c.addObjectives(r, "minimize", g.minimize, 1)
	c.addObjectives(r, "maximize", g.maximize, -1)
	for _, source := range g.require {
		g.Conditions = append(g.Conditions, c.compileCondition(r, "goal.require", source))
	}
	if g.probability != "" {
		g.Event = c.compileCondition(r, "goal.probability", g.probability)
	}
	if g.match != "" {
		var err error
		if g.Measurements, err = rows.Measurements(c.Modelled(), c.resolve(g.match)); err != nil {
			r.Add("goal.match", "goal.match: %v", err)
		}
	}
	outline, _ := json.Marshal(c.Outline()) // whose numbers are finite
	var formulas []string
	for _, out := range c.Outputs {
		formulas = append(formulas, out.Formula)
	}
	g.Key = fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(outline, g.minimize, g.maximize, g.require, g.probability, g.Measurements, formulas)))
}

func (c *Campaign) addObjectives(r *settings.Report, key string, names []string, sign float64) {
	modelled := c.Modelled()
	for _, name := range names {
		switch j := slices.Index(modelled.OutputNames(), name); {
		case j < 0 && slices.Contains(c.OutputNames(), name):
			r.Add("goal."+key, "goal.%s has %q, which has model = false; remove that", key, name)
		case j < 0:
			r.Add("goal."+key, "goal.%s has %q, which is no output; did you mean %q? An output may have a formula", key, name, settings.Nearest(name, c.OutputNames()))
		case len(modelled.Outputs[j].Axes) > 0:
			r.Add("goal."+key, `goal.%s has %q, which is a field; add an output with a formula such as "max(%[2]s)", and name that`, key, name)
		case slices.ContainsFunc(c.Goal.Objectives, func(o Objective) bool { return o.Output == j }):
			r.Add("goal."+key, "the goal has %q twice; remove one", name)
		default:
			c.Goal.Objectives = append(c.Goal.Objectives, Objective{j, sign})
		}
	}
}

func (c *Campaign) compileCondition(r *settings.Report, key, source string) *expression.Expression {
	scope := c.InputScope()
	for _, out := range c.Outputs {
		scope[out.Name] = expression.Type{Grid: strings.Join(out.AxisNames, " × ")}
	}
	condition, err := expression.Compile(source, scope)
	uses := func(unmodelled bool) int {
		return slices.IndexFunc(c.Outputs, func(out problem.Output) bool {
			return out.Unmodelled == unmodelled && slices.Contains(condition.Names, out.Name)
		})
	}
	switch {
	case err != nil:
	case condition.Kind != expression.Truth || condition.Grid != "":
		err = errors.New(`is no single condition; write one such as "stress > 250", or for a field "max(stress) > 250"`)
	case uses(true) >= 0:
		err = fmt.Errorf("uses %q, which has model = false; remove that", c.Outputs[uses(true)].Name)
	case uses(false) < 0:
		err = errors.New("uses no output; a condition on inputs alone belongs under constraints")
	}
	if err != nil {
		r.Add(key, "%s %.200q %v", key, source, err)
	}
	return condition
}
