package joint

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

func TestRootOfAnyRank(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		size := 1 + random.IntN(30)
		factors := array.Packed(1+random.IntN(size+2), size)
		for i := range factors.Data {
			factors.Data[i] = random.NormFloat64() * float64(i%size%5) // so that some variances are 0
		}
		var want, got mat.Dense
		want.Mul(factors.Dense().T(), factors.Dense())
		root := Root(linalg.View(&want))
		got.Mul(root.Dense().T(), root.Dense())
		if !mat.EqualApprox(&got, &want, 1e-7) || root.Rows > factors.Rows+1 {
			t.Fatalf("a root of %d rows gives\n%.3g\nfor\n%.3g", root.Rows, mat.Formatted(&got), mat.Formatted(&want))
		}
	}
}

func TestRootKeepsTheVariancesOfAnIndefiniteMatrix(t *testing.T) {
	root, got := Root(linalg.FromSlice(2, 2, []float64{4, 1e-3, 1e-3, 1e-14})), make([]float64, 2)
	linalg.ColumnSumSquares(got, root)
	if got[0] != 4 || got[1] < 0.99e-14 || got[1] > 1.01e-14 {
		t.Error(got)
	}
}
