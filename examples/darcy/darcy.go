// Package darcy is steady flow through a square reservoir of random permeability,
//
//	u = −K∇p,   ∇·u = f,   u·n = 0 on the boundary,   ∫p = 0,
//
// from an injecting well in the lower left corner to a producing well in the
// upper right. Log K is a Gaussian field, of which the inputs give the leading
// Karhunen–Loève terms. The set-up is that of Konomi and Lin, section 5.2.
//
// That problem is dimensionless. Its numbers are read here as km, MPa and m/yr,
// which makes K = 1 a rock of 32 millidarcy filled with water.
package darcy

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/examples/internal/option"
	"github.com/codriver-sim/codriver/sdk"
)

const (
	maxTerms = 50
	// outputCells is the number of cells along each side of the outputs' grid.
	outputCells = 32
	// Each well is a square whose side is this fraction of the reservoir's, and
	// in which f = ±wellRate.
	wellSide = 1.0 / 8
	wellRate = 10
	// scoreLimit is where the normal distribution of each term is cut off.
	scoreLimit = 3
)

// Simulator returns the reservoir as a plugin. Its inputs are xi1, xi2 and so
// on, from 0 to 1. Its outputs are the pressure p and the velocities ux and uy,
// as means over the cells of a 32 × 32 grid with the axes x and y.
//
// The options are terms (the number of inputs, 50), correlation_length (of
// log K, 0.1 km) and refinement (the solver's cells along each side of an
// output's cell, 2). An input named refinement takes the place of that option.
func Simulator() sdk.Simulator { return sdk.Simulator{Describe: describe, Evaluate: evaluate} }

type settings struct {
	terms, refinement int
	correlationLength float64
}

func readSettings(options sdk.Options) (settings, error) {
	s := settings{terms: maxTerms, refinement: 2, correlationLength: 0.1}
	err := option.Read("darcy", options,
		option.Int("terms", &s.terms, 1, maxTerms),
		option.Float("correlation_length", &s.correlationLength, 0.01, 10),
		option.Int("refinement", &s.refinement, 1, 8))
	return s, err
}

func inputName(term int) string { return fmt.Sprint("xi", term+1) }

func describe(options sdk.Options) (sdk.Description, error) {
	s, err := readSettings(options)
	if err != nil {
		return sdk.Description{}, err
	}
	over := []string{"x", "y"}
	description := sdk.Description{
		Outputs: []sdk.Output{
			{Name: "p", Unit: "MPa", Axes: over},
			{Name: "ux", Unit: "m/yr", Axes: over},
			{Name: "uy", Unit: "m/yr", Axes: over},
		},
	}
	for _, name := range over {
		description.Axes = append(description.Axes, sdk.Axis{Name: name, Unit: "km", Values: centres(outputCells)})
	}
	for term := range s.terms {
		description.Inputs = append(description.Inputs, sdk.Input{Name: inputName(term), Min: 0, Max: 1})
	}
	return description, nil
}

func evaluate(ctx context.Context, run *sdk.Run) (sdk.Outputs, error) {
	s, err := readSettings(run.Options)
	if err != nil {
		return nil, err
	}
	if level, ok := run.Inputs["refinement"]; ok {
		if err := option.Read("darcy", sdk.Options{"refinement": level}, option.Int("refinement", &s.refinement, 1, 8)); err != nil {
			return nil, err
		}
	}
	scores := make([]float64, s.terms)
	for term := range scores {
		value := run.Float(inputName(term))
		if !(value >= 0 && value <= 1) {
			return nil, fmt.Errorf("%s is %v; darcy's inputs are probabilities, from 0 to 1", inputName(term), value)
		}
		scores[term] = normalScore(value)
	}

	n := outputCells * s.refinement
	run.Progress(0, "building the permeability")
	permeability := permeability(leadingModes(s.terms, s.correlationLength), scores, n)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	run.Progress(0.2, fmt.Sprintf("solving on %d × %[1]d cells", n))
	flow, err := solve(permeability, wells(n))
	if err != nil {
		return nil, err
	}
	run.Progress(1, "solved")

	output := func(g grid) sdk.Array { return sdk.Field(g.coarsen(s.refinement).values, outputCells, outputCells) }
	ux, uy := flow.cellVelocities()
	return sdk.Outputs{"p": output(flow.pressure), "ux": output(ux), "uy": output(uy)}, nil
}

// normalScore is the quantile function of the standard normal distribution cut
// off at ±scoreLimit. The uncut one would be infinite at the inputs' bounds.
func normalScore(probability float64) float64 {
	tail := distuv.UnitNormal.CDF(-scoreLimit)
	return distuv.UnitNormal.Quantile(tail + (1-2*tail)*probability)
}

// wells returns f on n × n cells. The wells cover whole cells if 8 divides n.
func wells(n int) grid {
	return sample(n, func(x, y float64) float64 {
		switch {
		case max(x, y) < wellSide:
			return wellRate
		case min(x, y) > 1-wellSide:
			return -wellRate
		}
		return 0
	})
}
