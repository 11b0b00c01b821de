package darcy

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/examples/internal/band"
)

// A flow is a solution on n × n cells.
type flow struct {
	pressure grid
	// faceX holds uₓ on the (n + 1) × n faces normal to x, and faceY holds u_y
	// on the n × (n + 1) faces normal to y. Cell (i, j) lies just after face (i, j).
	faceX, faceY grid
}

// solve finds the flow by cell-centred finite volumes with two-point fluxes.
// The flux from a cell a to its neighbour b, on square cells of side h, is
//
//	h·u = T·(p_a − p_b),   T = 2·K_a·K_b/(K_a + K_b),
//
// and the fluxes out of each cell sum to f·h². Both cells see one flux, so mass
// is conserved to rounding. The harmonic mean is exact for layers in series,
// and the error is O(h²) where K is smooth.
//
// The boundary is closed, so the source must sum to zero, and p is determined
// only up to a constant. One cell's pressure is fixed, and the mean is taken
// off afterwards. The cost is n⁴ operations.
func solve(permeability, source grid) (flow, error) {
	n := source.rows
	h := 1 / float64(n)
	transmissibility := func(a, b int) float64 { return 2 / (1/permeability.values[a] + 1/permeability.values[b]) }

	system := band.NewSystem(n*n, n)
	connect := func(a, b int) {
		t := transmissibility(a, b)
		system.Add(a, a, t)
		system.Add(b, b, t)
		system.Add(a, b, -t)
	}
	for i := 1; i < n; i++ {
		for j := range n {
			connect(source.index(i-1, j), source.index(i, j))
			connect(source.index(j, i-1), source.index(j, i))
		}
	}
	for cell, rate := range source.values {
		system.AddLoad(cell, rate*h*h)
	}
	system.Fix(0, 0)
	p, err := system.Solve()
	if err != nil {
		return flow{}, fmt.Errorf("solving for the pressure: %w", err)
	}
	floats.AddConst(-stat.Mean(p, nil), p)

	f := flow{pressure: grid{n, n, p}, faceX: newGrid(n+1, n), faceY: newGrid(n, n+1)}
	velocity := func(a, b int) float64 { return transmissibility(a, b) * (p[a] - p[b]) / h }
	for i := 1; i < n; i++ {
		for j := range n {
			f.faceX.add(i, j, velocity(source.index(i-1, j), source.index(i, j)))
			f.faceY.add(j, i, velocity(source.index(j, i-1), source.index(j, i)))
		}
	}
	return f, nil
}

// cellVelocities returns each cell's mean velocity, that of its opposite faces.
func (f flow) cellVelocities() (ux, uy grid) {
	n := f.pressure.rows
	ux, uy = newGrid(n, n), newGrid(n, n)
	for i := range n {
		for j := range n {
			ux.add(i, j, (f.faceX.at(i, j)+f.faceX.at(i+1, j))/2)
			uy.add(i, j, (f.faceY.at(i, j)+f.faceY.at(i, j+1))/2)
		}
	}
	return ux, uy
}
