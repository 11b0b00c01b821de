// Package fem is a turbine blade under a thermal load and a pressure on each of
// its sides, solved by three-dimensional finite elements.
//
// The inputs, their ranges and the kinds of output are those of Chang and Sung,
// section 6. The blade's shape, material and temperature are this package's own.
package fem

import (
	"context"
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
// The options are mesh (from 1 to 6, by default 3) and vtk, which writes the
// solution to blade.vtk in the run folder.
func Simulator() sdk.Simulator { return sdk.Simulator{Describe: describe, Evaluate: evaluate} }

type settings struct {
	mesh int
	vtk  bool
}

func readSettings(options sdk.Options) (settings, error) {
	s := settings{mesh: 3}
	err := option.Read("fem", options, option.Int("mesh", &s.mesh, 1, 6), option.Bool("vtk", &s.vtk))
	return s, err
}

func describe(options sdk.Options) (sdk.Description, error) {
	if _, err := readSettings(options); err != nil {
		return sdk.Description{}, err
	}
	return sdk.Description{
		Inputs: []sdk.Input{
			{Name: "pressure_side", Unit: "MPa", Min: 0.25, Max: 0.75},
			{Name: "suction_side", Unit: "MPa", Min: 0.25, Max: 0.75},
		},
		Outputs: []sdk.Output{{Name: "displacement", Unit: "mm"}, {Name: "stress", Unit: "MPa"}, {Name: "strain", Unit: "mm/m"}},
	}, nil
}

func evaluate(ctx context.Context, run *sdk.Run) (sdk.Outputs, error) {
	s, err := readSettings(run.Options)
	if err != nil {
		return nil, err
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
	return sdk.Outputs{"displacement": sdk.Scalar(displacement), "stress": sdk.Scalar(stress), "strain": sdk.Scalar(strain)}, nil
}

const millimetresPerMetre = 1000
