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

func TestNoDrawMakesALogOutputAbsurd(t *testing.T) {
	s := newScale([]float64{0.01, 0.06, 0.5}, true)
	typical, wider := s.toModel(0.06), 0.0
	for variance := 1e-3; variance < 1e6; variance *= 2 {
		mean, deviation := s.toUser(s.moments(typical, variance))
		if !(mean >= 0.06 && mean <= 0.06*math.E*1.001) || !(deviation >= wider && deviation < 1) {
			t.Errorf("with the variance %v, 0.06 is %v ± %v", variance, mean, deviation)
		}
		wider = deviation
	}
	if mean, _ := s.toUser(s.moments(s.toModel(1.5), 0)); math.Abs(mean-1.5) > 1e-12 {
		t.Errorf("three times the largest run has become %v", mean)
	}
	if mean, _ := s.toUser(s.moments(s.toModel(2.6e7), 0)); !(mean > 2 && mean < 40) {
		t.Errorf("a median far beyond the runs has become %v", mean)
	}
}
