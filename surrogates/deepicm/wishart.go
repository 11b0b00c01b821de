package deepicm

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// drawPrecisionRoot sets root to a matrix F such that F·Fᵀ is the inverse of a
// draw from IW(df, S), given the factor of S = UᵀU. It takes d³ operations
// for d rows, and unlike gonum's Wishart allocates nothing.
//
// By Bartlett's decomposition F = U⁻¹T, where T is lower triangular, with standard
// normals below the diagonal and Tⱼⱼ² ~ χ²(df − j), counting j from zero.
func drawPrecisionRoot(root, factor linalg.Matrix, df int, random *rand.Rand) {
	root.Zero()
	for j := range root.Rows {
		for k := range j {
			root.Set(j, k, random.NormFloat64())
		}
		root.Set(j, j, math.Sqrt(distuv.ChiSquared{K: float64(df - j), Src: random}.Rand()))
	}
	linalg.Backward(factor, root)
}

// drawDeviate returns a draw from N(0, B), where B is from IW(df, S), given
// the factor of S. That is a Student t with df − d + 1 degrees of freedom.
func drawDeviate(factor linalg.Matrix, df int, random *rand.Rand) []float64 {
	divisor := math.Sqrt(distuv.ChiSquared{K: float64(df - factor.Rows + 1), Src: random}.Rand())
	normals, deviate := make([]float64, factor.Rows), make([]float64, factor.Rows)
	for j := range normals {
		normals[j] = random.NormFloat64() / divisor
	}
	linalg.MulFactorVec(deviate, factor, normals)
	return deviate
}
