// Package fem is a turbine blade under a thermal load and a pressure on each of
// its sides, solved by three-dimensional finite elements.
//
// The inputs, their ranges and the kinds of output are those of Chang and Sung,
// section 6. The blade's shape, material and temperature are this package's own.
package fem

import (
	"context"
	"errors"
	"math"
	"path/filepath"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/codriver-sim/codriver/examples/internal/option"
	"github.com/codriver-sim/codriver/sdk"
)

// Simulator returns the blade as a plugin. Its inputs are pressure_side and
// suction_side, from 0.25 to 0.75 MPa. Its outputs are the largest displacement,
// von Mises stress and principal elastic strain; the last two leave out the
// 12% of the span next to the clamp.
//
// The options are mesh (from 1 to 6, by default 3); vtk, which writes the
// solution to blade.vtk in the run folder; and field, which adds the output
// stress_field: the von Mises stress at every node. An input named mesh
// takes the place of that option, as for a campaign with levels.
func Simulator() sdk.Simulator { return sdk.Simulator{Describe: describe, Evaluate: evaluate} }

type settings struct {
	mesh       int
	vtk, field bool
}

func readSettings(options sdk.Options) (settings, error) {
	s := settings{mesh: 3}
	err := option.Read("fem", options, option.Int("mesh", &s.mesh, 1, 6), option.Bool("vtk", &s.vtk), option.Bool("field", &s.field))
	return s, err
}

func describe(options sdk.Options) (sdk.Description, error) {
	s, err := readSettings(options)
	if err != nil {
		return sdk.Description{}, err
	}
	description := sdk.Description{
		Inputs: []sdk.Input{
			{Name: "pressure_side", Unit: "MPa", Min: 0.25, Max: 0.75},
			{Name: "suction_side", Unit: "MPa", Min: 0.25, Max: 0.75},
		},
		Outputs: []sdk.Output{{Name: "displacement", Unit: "mm"}, {Name: "stress", Unit: "MPa"}, {Name: "strain", Unit: "mm/m"}},
	}
	if s.field {
		description.Axes = []sdk.Axis{nodeAxis(newBlade(s.mesh, 0, 0).nodes)}
		description.Outputs = append(description.Outputs, sdk.Output{Name: "stress_field", Unit: "MPa", Axes: []string{"node"}})
	}
	return description, nil
}

// nodeAxis rounds the coordinates to micrometres. Their last digits differ between processors, and a
// stored field is known by them.
func nodeAxis(nodes []r3.Vec) sdk.Axis {
	axis := sdk.Axis{Name: "node", Unit: "mm", Coordinates: []string{"x", "y", "z"}}
	for _, node := range nodes {
		for _, value := range []float64{node.X, node.Y, node.Z} {
			axis.Values = append(axis.Values, math.Round(1000*value)/1000)
		}
	}
	return axis
}

func evaluate(ctx context.Context, run *sdk.Run) (sdk.Outputs, error) {
	s, err := readSettings(run.Options)
	if err != nil {
		return nil, err
	}
	if level, ok := run.Inputs["mesh"]; ok {
		if s.field {
			return nil, errors.New("stress_field is on the nodes of one mesh; remove the input mesh, or the option field")
		} else if err := option.Read("fem", sdk.Options{"mesh": level}, option.Int("mesh", &s.mesh, 1, 6)); err != nil {
			return nil, err
		}
	}
	blade := newBlade(s.mesh, run.Float("pressure_side"), run.Float("suction_side"))
	solved, err := blade.solve(func(fraction float64, message string) error {
		run.Progress(fraction, message)
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	if s.vtk {
		if err := writeVTK(filepath.Join(run.Dir, "blade.vtk"), blade, solved); err != nil {
			return nil, err
		}
	}

	var displacement, stress, strain float64
	for node, cube := range blade.cube {
		displacement = max(displacement, r3.Norm(solved.displacement[node]))
		if cube.Z >= rootZone {
			stress = max(stress, blade.material.vonMises(solved.strain[node]))
			strain = max(strain, millimetresPerMetre*solved.strain[node].largestPrincipal())
		}
	}
	outputs := sdk.Outputs{"displacement": sdk.Scalar(displacement), "stress": sdk.Scalar(stress), "strain": sdk.Scalar(strain)}
	if s.field {
		stresses := make([]float64, len(blade.nodes))
		for node := range stresses {
			stresses[node] = blade.material.vonMises(solved.strain[node])
		}
		outputs["stress_field"] = sdk.Field(stresses)
	}
	return outputs, nil
}

const millimetresPerMetre = 1000
