package wami

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

func randomMapping(inputs int, random *rand.Rand) mapping {
	var m mapping
	for k := range inputs {
		shapes := []float64{math.Pow(largestShape, random.Float64()), math.Pow(largestShape, random.Float64())}
		m.Inputs, m.Axes = append(m.Inputs, k), append(m.Axes, axis{Direction: exact.Axes(1, inputs).Row(k), Shapes: shapes})
	}
	directions, angles := m.directions(), make([]float64, angleCount(inputs))
	for i := range angles {
		angles[i] = 3 * random.NormFloat64()
	}
	rotate(directions, angles)
	for k := range m.Axes {
		m.Axes[k].Direction = directions[k]
	}
	return m
}

// Slopes are at least ½, so no two points fall together, inside the cube or not.
// Without shapes, distances stay as they are.
func TestMappingKeepsPointsApart(t *testing.T) {
	for seed := range uint64(50) {
		inputs := 1 + int(seed%5)
		m := randomMapping(inputs, rand.New(rand.NewPCG(seed, 0)))
		if !m.Valid(inputs) {
			t.Fatalf("%v is not valid", m)
		}
		points := must(exact.Matrix(modeltest.Points(12, inputs, seed), inputs))
		floats.Scale(3, points.Data)
		floats.AddConst(-1, points.Data)
		warped := m.Apply(points)
		for k := range m.Axes {
			m.Axes[k].Shapes = nil
		}
		rotated := m.Apply(points)
		for i := 1; i < points.Rows; i++ {
			gap := func(p linalg.Matrix) float64 { return floats.Distance(p.Row(i), p.Row(i-1), 2) }
			if !(gap(warped) >= gap(points)/2-1e-12) || !(math.Abs(gap(rotated)-gap(points)) < 1e-12) {
				t.Errorf("seed %d: a distance of %g is %g rotated and %g warped", seed, gap(points), gap(rotated), gap(warped))
			}
		}
	}
}

func TestInvalidMappings(t *testing.T) {
	for name, damage := range map[string]func(*mapping){
		"missing axis":    func(m *mapping) { m.Axes = m.Axes[:1] },
		"unknown input":   func(m *mapping) { m.Inputs[1] = 2 },
		"negative input":  func(m *mapping) { m.Inputs[0] = -1 },
		"repeated input":  func(m *mapping) { m.Inputs[1] = 0 },
		"short direction": func(m *mapping) { m.Axes[0].Direction = []float64{1} },
		"no direction":    func(m *mapping) { clear(m.Axes[0].Direction) },
		"one shape":       func(m *mapping) { m.Axes[0].Shapes = []float64{2} },
		"small shape":     func(m *mapping) { m.Axes[1].Shapes[0] = 0.5 },
	} {
		m := randomMapping(2, rand.New(rand.NewPCG(1, 0)))
		if damage(&m); m.Valid(2) {
			t.Errorf("%s: valid", name)
		}
	}
}
