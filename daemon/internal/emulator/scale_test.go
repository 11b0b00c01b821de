package emulator

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// The oracle draws from the Gaussian in the model's units, and maps each draw back.
func TestMomentsInUserUnits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, log := range []bool{false, true} {
		for _, size := range []float64{1e-200, 1, 1e200} {
			values := []float64{size, 2 * size, 7 * size}
			s := newScale(values, log)
			if mean, deviation := stat.MeanStdDev([]float64{s.toModel(values[0]), s.toModel(values[1]), s.toModel(values[2])}, nil); math.Abs(mean)+math.Abs(deviation-1) > 1e-9 {
				t.Errorf("standardised to %v ± %v", mean, deviation)
			}
			draws := make([]float64, 200000)
			for i := range draws {
				if draws[i] = s.centre + s.spread*(0.3+0.5*random.NormFloat64()); log {
					draws[i] = math.Exp(draws[i])
				}
				draws[i] /= size
			}
			wantMean, wantDeviation := stat.MeanStdDev(draws, nil)
			if mean, deviation := s.toUser(s.moments(0.3, 0.25)); !(math.Abs(mean/size/wantMean-1)+math.Abs(deviation/size/wantDeviation-1) < 0.02) {
				t.Errorf("log = %v: %v ± %v, against %v ± %v times %v", log, mean, deviation, wantMean, wantDeviation, size)
			}
		}
	}
}
