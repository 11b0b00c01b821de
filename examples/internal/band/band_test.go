package band

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestAgreesWithADenseSolve(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []struct{ n, width int }{{5, 9}, {40, 3}, {200, 70}} {
		system := NewSystem(size.n, size.width)
		dense, load := mat.NewDense(size.n, size.n, nil), mat.NewVecDense(size.n, nil)
		for i := range size.n {
			for j := max(0, i-size.width); j <= i; j++ {
				value := random.Float64() - 0.5
				if i == j {
					value += float64(size.width + 1)
				}
				system.Add(i, j, value/2)
				system.Add(j, i, value/2)
				dense.Set(i, j, value)
				dense.Set(j, i, value)
			}
			load.SetVec(i, random.NormFloat64())
			system.AddLoad(i, load.AtVec(i))
		}
		for _, i := range []int{0, 2, 3, size.n - 1} {
			load.SetVec(i, random.NormFloat64())
			system.Fix(i, load.AtVec(i))
			dense.SetRow(i, make([]float64, size.n))
			dense.Set(i, i, 1)
		}
		var want mat.VecDense
		if err := want.SolveVec(dense, load); err != nil {
			t.Fatal(err)
		}
		if got, err := system.Solve(); err != nil || !floats.EqualApprox(got, want.RawVector().Data, 1e-12) {
			t.Errorf("%+v: got %v, %v, not %v", size, got, err, want.RawVector().Data)
		}
	}
}

func TestRefusesAnIndefiniteMatrix(t *testing.T) {
	system := NewSystem(2, 1)
	system.Add(0, 0, 1)
	system.Add(1, 1, 1)
	system.Add(0, 1, 2)
	if x, err := system.Solve(); err == nil {
		t.Errorf("got %v", x)
	}
}

func TestPanicsOutsideTheBand(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("the entry was taken")
		}
	}()
	NewSystem(5, 1).Add(0, 2, 1)
}
