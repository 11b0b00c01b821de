package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/parallel"
)

// StudiesOptions are the arguments and flags of bench studies.
type StudiesOptions struct {
	Folders          []string
	Seeds, FirstSeed int
	Fresh            int
	// Work, if not empty, is a folder in which the campaigns are kept.
	Work string
}

// Check reports options that make no sense.
func (o StudiesOptions) Check() error {
	if o.Seeds < 1 || o.Fresh < 2 {
		return errors.New("--seeds must be at least 1, and --fresh at least 2")
	}
	_, err := findStudies(o.Folders, "")
	return err
}

// A standing is one output's marks over the seeds, beside those of the hypercube.
type standing struct{ ours, hypercube []mark }

// Studies runs whole campaigns on real simulators, each beside a hypercube with gp, or fits
// both models to a table. It writes a row for each output, and a last row, all, that sums
// them up. docs/performance.md defines the columns.
func Studies(ctx context.Context, w io.Writer, o StudiesOptions) (err error) {
	if o.Work == "" {
		if o.Work, err = os.MkdirTemp("", "codriver-bench-"); err != nil {
			return err
		}
		defer os.RemoveAll(o.Work)
	}
	if o.Work, err = filepath.Abs(o.Work); err != nil {
		return err
	}
	studies, err := findStudies(o.Folders, o.Work)
	if err != nil {
		return err
	}
	out := newReport(w, "study", "output", "error", "hypercube", "ratio", "worst_ratio", "campaigns",
		"coverage", "least_coverage", "cover_under_88", "estimate_over_error", "estimates_in_range")
	var all []standing
	for _, s := range studies {
		standings, err := o.compare(ctx, s)
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		for _, one := range standings {
			if err := out.row(append([]any{s.name, one.ours[0].output}, sumUp(one)...)...); err != nil {
				return err
			}
		}
		all = append(all, standings...)
	}
	return out.row(append([]any{"all", nil}, sumUp(all...)...)...)
}

// compare returns the standing of each of a study's outputs.
func (o StudiesOptions) compare(ctx context.Context, s study) (standings []standing, _ error) {
	fresh, err := s.freshRuns(ctx, o.Fresh)
	if err != nil {
		return nil, err
	}
	marks := make([][]mark, 2*o.Seeds) // ours, and then the hypercubes'
	err = parallel.For(ctx, len(marks), func(i int) (err error) {
		seed := o.FirstSeed + i%o.Seeds
		name, keys := "default", map[string]any{"seed": seed}
		if i >= o.Seeds {
			name, keys["model.kind"], keys["design.criterion"] = "hypercube", "gp", "space-filling"
		}
		marks[i], err = s.measure(ctx, fmt.Sprint(name, "-", seed), fresh, keys)
		return err
	})
	if err != nil {
		return nil, err
	}
	for output := range marks[0] {
		var both []mark
		for _, campaign := range marks {
			both = append(both, campaign[output])
		}
		standings = append(standings, standing{ours: both[:o.Seeds], hypercube: both[o.Seeds:]})
	}
	return standings, nil
}

// sumUp returns the cells of a row, from error on.
func sumUp(standings ...standing) []any {
	errorOf := func(m mark) float64 { return m.error }
	ours := stat.GeometricMean(each(standings, func(s standing) float64 { return median(each(s.ours, errorOf)) }), nil)
	theirs := stat.GeometricMean(each(standings, func(s standing) float64 { return median(each(s.hypercube, errorOf)) }), nil)
	var marks []mark
	worst, under, inRange := 0.0, 0, 0
	for _, s := range standings {
		marks = append(marks, s.ours...)
		worst = max(worst, slices.Max(each(s.ours, errorOf))/median(each(s.hypercube, errorOf)))
	}
	for _, m := range marks {
		if m.coverage < 0.88 {
			under++
		}
		if ratio := m.estimate / m.error; ratio >= 2.0/3 && ratio <= 2 {
			inRange++
		}
	}
	coverages := each(marks, func(m mark) float64 { return m.coverage })
	estimates := median(each(marks, func(m mark) float64 { return m.estimate / m.error }))
	cells := []any{ours, theirs, ours / theirs, worst, len(marks), median(coverages), slices.Min(coverages), under, estimates, inRange}
	for i, cell := range cells {
		if number, ok := cell.(float64); ok && (math.IsNaN(number) || math.IsInf(number, 0)) {
			cells[i] = nil
		}
	}
	return cells
}
