package bench

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/internal/testfunc"
	"github.com/codriver-sim/codriver/state"
)

// A byHand is a design that people make without codriver, and then import.
type byHand struct {
	name   string
	levels int
}

var designsByHand = []byHand{{"grid", 3}, {"grid", 4}, {"grid", 5}, {"grid", 6}, {"sweep", 5}, {"sweep", 7}, {"sweep", 11}}

// points returns a full factorial in the unit cube, or the part of it that differs from
// the centre in one input at most.
func (d byHand) points(inputs int) (points [][]float64) {
	shape := field.Shape(slices.Repeat([]int{d.levels}, inputs))
	for node := range shape.Size() {
		index := shape.Index(node)
		point := each(index, func(level int) float64 { return float64(level) / float64(d.levels-1) })
		if moved := slices.DeleteFunc(index, func(level int) bool { return level == d.levels/2 }); d.name == "grid" || len(moved) <= 1 {
			points = append(points, point)
		}
	}
	return points
}

// Grids fits the default model to full factorials and to one-at-a-time sweeps of the
// suite's problems with 2 or 3 inputs. It writes a row for each, and a last row with the
// share that is honest.
func Grids(ctx context.Context, w io.Writer, seed int) error {
	out := newReport(w, "problem", "design", "levels", "runs", "error", "estimate", "coverage", "honest")
	honest, cases := 0, 0
	for _, p := range suite {
		if f, _ := testfunc.Lookup(p.name); len(f.Inputs) != 2 && len(f.Inputs) != 3 {
			continue
		}
		grades := make([]grade, len(designsByHand))
		err := parallel.For(ctx, len(grades), func(i int) (err error) {
			grades[i], err = designsByHand[i].grade(ctx, p.name, seed)
			return err
		})
		if err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		for i, g := range grades {
			passes := 0
			if g.coverage >= 0.8 && g.estimate >= g.error/2 {
				passes = 1
			}
			honest, cases = honest+passes, cases+1
			if err := out.row(p.name, designsByHand[i].name, designsByHand[i].levels, g.runs, g.error, g.estimate, g.coverage, passes); err != nil {
				return err
			}
		}
	}
	return out.row("all", nil, nil, nil, nil, nil, nil, float64(honest)/float64(cases))
}

func (d byHand) grade(ctx context.Context, problem string, seed int) (grade, error) {
	t, err := newTrial(ctx, problem, seed, "stop.runs = 1000\n")
	if err != nil {
		return grade{}, err
	}
	for i, unit := range d.points(len(t.function.Inputs)) {
		run := state.Run{Number: i + 1, Inputs: t.campaign.Values(t.function.FromUnit(unit))}
		t.finish(&run)
		t.stored.Runs = append(t.stored.Runs, run)
	}
	return newGrader(t).grade(ctx, t)
}
