package darcy

// A grid holds a value for each cell or face of the unit square. Row i counts
// along x, and column j along y.
type grid struct {
	rows, cols int
	values     []float64
}

func newGrid(rows, cols int) grid { return grid{rows, cols, make([]float64, rows*cols)} }

func (g grid) index(i, j int) int { return i*g.cols + j }

func (g grid) at(i, j int) float64 { return g.values[g.index(i, j)] }

func (g grid) add(i, j int, value float64) { g.values[g.index(i, j)] += value }

// centres returns the centres of n equal cells of [0, 1].
func centres(n int) []float64 {
	positions := make([]float64, n)
	for i := range positions {
		positions[i] = (float64(i) + 0.5) / float64(n)
	}
	return positions
}

// sample returns a function's values at the centres of n × n cells.
func sample(n int, function func(x, y float64) float64) grid {
	g, positions := newGrid(n, n), centres(n)
	for i, x := range positions {
		for j, y := range positions {
			g.add(i, j, function(x, y))
		}
	}
	return g
}

// coarsen returns the means over blocks of factor × factor cells.
func (g grid) coarsen(factor int) grid {
	coarse := newGrid(g.rows/factor, g.cols/factor)
	for i := range g.rows {
		for j := range g.cols {
			coarse.add(i/factor, j/factor, g.at(i, j)/float64(factor*factor))
		}
	}
	return coarse
}
