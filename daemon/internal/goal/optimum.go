package goal

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/rows"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/expression"
)

// optimum is the goal of the best run, or the Pareto set. The next run has the largest expected gain
// in hypervolume, which for one objective is the expected improvement, times the chance that the
// conditions hold. Until a run meets them, that chance is all.
type optimum struct{}

// Optimum is the answer of that goal.
type Optimum struct {
	// Best has one run, or the Pareto set by its first objective. It is empty if no run meets the conditions.
	Best []Design `json:"best"`
	// All are the runs within the bounds and constraints.
	All []Design `json:"-"`
}

// A Design is a run as the goal judges it. Outputs leave out fields.
type Design struct {
	Run     int                `json:"run"`
	Inputs  map[string]any     `json:"inputs"`
	Outputs map[string]float64 `json:"outputs"`
	// Expected holds the surrogate's means, by which a noisy simulator's run is judged.
	Expected map[string]float64 `json:"expected,omitempty"`
	// Meets is set if it meets the conditions. Costs are its objectives, times their signs.
	Meets bool      `json:"-"`
	Costs []float64 `json:"-"`

	point []float64
}

func (optimum) String() string { return "optimum" }

// rowOf returns the values of all a run's outputs in turn.
func (s *study) rowOf(run emulator.Run) (row []float64) {
	for _, out := range s.outputs {
		row = append(row, run.Outputs[out.Name].Numbers...)
	}
	return row
}

func (s *study) scalars(row []float64) map[string]float64 {
	values := map[string]float64{}
	for _, out := range s.outputs {
		if len(out.Axes) == 0 {
			values[out.Name] = row[out.First]
		}
	}
	return values
}

func (s *study) judge(point, row []float64) Design {
	d := Design{point: point, Meets: true}
	for _, condition := range s.Goal.Conditions {
		d.Meets = d.Meets && condition.Margin(s.values(condition, point, row)) <= 0
	}
	for _, o := range s.Goal.Objectives {
		d.Costs = append(d.Costs, o.Sign*row[s.outputs[o.Output].First])
	}
	return d
}

// designs judges the runs that could be chosen. It also returns each objective's spread over all runs.
func (s *study) designs() (all []Design, spreads []float64, _ error) {
	runs := s.emulator.Runs()
	var costs [][]float64
	err := s.each(emulator.Data{Done: runs}.Points(), func(i int, f forecast) {
		row := s.rowOf(runs[i])
		d := s.judge(f.point, row)
		if s.Model.Noisy {
			d = s.judge(f.point, f.mean)
			d.Expected = s.scalars(f.mean)
		}
		d.Run, d.Inputs, d.Outputs = runs[i].Number, s.Values(f.point), s.scalars(row)
		if costs = append(costs, d.Costs); s.Within(d.Inputs) && s.OnSteps(d.Inputs) {
			all = append(all, d)
		}
	})
	for k := range s.Goal.Objectives {
		spreads = append(spreads, cmp.Or(stat.StdDev(array.Column(costs, k), nil), 1))
	}
	return all, spreads, err
}

// startsNear returns points about the best designs, or else about some of all, at many distances.
func (s *study) startsNear(best, all []Design) (starts [][]float64) {
	if len(best) == 0 {
		best = all
	}
	for i := 0; i < 512 && len(best) > 0; i++ {
		starts = append(starts, s.space.Near(best[s.random.IntN(len(best))].point, 0.3*math.Pow(1e-3, s.random.Float64()), s.random))
	}
	return starts
}

func (optimum) aim(s *study, request *designs.Request) error {
	all, spreads, err := s.designs()
	if err != nil {
		return err
	}
	request.Starts, request.Refine, request.Candidates = s.startsNear(paretoSet(all), all), true, cmp.Or(request.Candidates, 2048)
	request.NewScorer = func(_ context.Context, d *designs.Decision) (designs.Scorer, error) {
		// Runs in flight are taken to turn out as predicted.
		known := slices.Clone(all)
		if err := s.each(d.Pending, func(_ int, f forecast) { known = append(known, s.judge(f.point, f.mean)) }); err != nil {
			return nil, err
		}
		outlook, err := s.outlook(d)
		front := newFront(paretoSet(known), spreads)
		return scoring(func(candidates [][]float64) ([]float64, error) {
			if len(d.Pending) == 0 {
				return s.promises(candidates, front, nil)
			}
			sight, err := outlook.At(candidates)
			if err != nil {
				return nil, err
			}
			return s.promises(candidates, front, sight.Left)
		}), err
	}
	return nil
}

// promises returns the criterion at some encoded points. Left, if not nil, is as in an [emulator.Sight].
func (s *study) promises(candidates [][]float64, front *front, left [][]float64) ([]float64, error) {
	scores := make([]float64, len(candidates))
	return scores, s.each(s.space.Decode(candidates), func(i int, f forecast) {
		for j := range left {
			floats.Scale(math.Sqrt(left[j][i]), s.outputs[j].Of(f.deviation))
		}
		scores[i] = front.expectedGain(s.costs(f))
		for _, condition := range s.Goal.Conditions {
			scores[i] *= s.read(condition, f).chance()
		}
	})
}

// costs returns the objectives' means, times their signs, and their deviations.
func (s *study) costs(f forecast) (means, deviations []float64) {
	for _, o := range s.Goal.Objectives {
		first := s.outputs[o.Output].First
		means, deviations = append(means, o.Sign*f.mean[first]), append(deviations, f.deviation[first])
	}
	return means, deviations
}

// room returns the most by which some input could beat the best designs in every objective, within the
// surrogate's 95% intervals and over the objectives' spreads.
func (s *study) room(best []Design, spreads []float64) (room float64, _ error) {
	request := designs.Request{
		Space: s.space, Seed: s.random.Uint64(), Starts: s.startsNear(best, nil), Refine: s.thorough, Candidates: s.effort(512, 4096), Repeats: true,
	}
	if s.Design.Table != "" {
		var err error
		if request.Table, err = rows.Candidates(&s.Problem, s.Design.Table); err != nil {
			return 0, err
		}
	}
	request.NewScorer = func(context.Context, *designs.Decision) (designs.Scorer, error) {
		return scoring(func(candidates [][]float64) ([]float64, error) {
			scores := make([]float64, len(candidates))
			return scores, s.each(s.space.Decode(candidates), func(i int, f forecast) {
				if f.failure > 0.5 || slices.ContainsFunc(s.Goal.Conditions, func(c *expression.Expression) bool { return s.read(c, f).score > normal95 }) {
					return
				}
				means, deviations := s.costs(f)
				floats.AddScaled(means, -normal95, deviations)
				lead := leadOver(best, means, spreads)
				room, scores[i] = max(room, lead), math.Pi/2+math.Atan(lead)
			})
		}), nil
	}
	_, err := designs.Next(s.ctx, request)
	return room, err
}

func (optimum) answer(s *study) (*Answer, error) {
	all, spreads, err := s.designs()
	if err != nil {
		return nil, err
	}
	a := &Answer{Optimum: &Optimum{All: all, Best: paretoSet(all)}, floor: math.Inf(1)}
	if len(a.Best) == 0 {
		a.Sentence = "No run meets the conditions yet, within the bounds and constraints."
		return a, nil
	}
	room, err := s.room(a.Best, spreads)
	if err != nil {
		return nil, err
	}
	a.setPrecision(room)
	var parts []string
	for k, o := range s.Goal.Objectives {
		out, values := s.outputs[o.Output], []float64{}
		for _, d := range a.Best {
			values = append(values, o.Sign*d.Costs[k])
		}
		show := func(value float64) string { return round(value, spreads[k]/1000, out.Unit) }
		if len(a.Best) == 1 {
			parts = append(parts, out.Name+" = "+show(values[0]))
		} else {
			parts = append(parts, fmt.Sprintf("%s from %s to %s", out.Name, show(slices.Min(values)), show(slices.Max(values))))
		}
	}
	if a.Sentence = fmt.Sprintf("%d runs form the Pareto set, with %s.", len(a.Best), strings.Join(parts, ", ")); len(a.Best) == 1 {
		a.Sentence = fmt.Sprintf("The best is run %d, with %s.", a.Best[0].Run, strings.Join(parts, ", "))
	}
	if len(spreads) == 1 {
		a.Sentence += fmt.Sprintf(" The surrogate leaves room for %s more.", strings.TrimSpace(fmt.Sprintf("%.2g %s", room*spreads[0], s.outputs[s.Goal.Objectives[0].Output].Unit)))
	} else {
		a.Sentence += fmt.Sprintf(" The surrogate leaves room for a gain of %.2g times the objectives' spreads.", room)
	}
	if s.Model.Noisy {
		a.warn("The simulator is noisy, so runs are judged by the surrogate's means, and not by their own results.")
	}
	return a, nil
}
