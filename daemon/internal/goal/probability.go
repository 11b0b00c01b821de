package goal

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/designs"
)

// probability is the goal of an event's probability. Subset simulation on the surrogate finds where
// the event may hold, and importance sampling around those places measures it. The next run is that which
// is expected to lower p·(1 − p) most, where p is the chance of the event at a point (Bect and others 2012).
type probability struct{}

// Probability is the answer of that goal.
type Probability struct {
	Chance float64 `json:"probability"`
	// Interval holds the sampling's 95% interval, and the surrogate's being wrong by 1.96 deviations
	// in the same direction everywhere. Where the simulator fails, the event counts as either.
	Interval [2]float64 `json:"interval"`
	// Failing is the probability of the inputs at which the simulator is thought to fail.
	Failing float64 `json:"failing"`
	// Inside and Outside are points of the space on either side of the event's boundary.
	Inside  [][]float64 `json:"-"`
	Outside [][]float64 `json:"-"`
}

func (probability) String() string { return "probability" }

// spread moves the first runs out to about four deviations, where a rare event is.
func (probability) spread(inputs []problem.Input, point []float64) []float64 {
	const stretch = 2.2
	point = slices.Clone(point)
	for k, in := range inputs {
		if in.Distribution != nil && in.Step == 0 {
			score := distuv.UnitNormal.Quantile(in.Rank(point[k]))
			point[k] = in.Quantile(distuv.UnitNormal.CDF(min(max(stretch*score, -4.5), 4.5)))
		}
	}
	return point
}

// locate returns particles at which the event holds after an error of so many deviations, or the nearest
// to that which it finds, and their probability (Au and Beck 2001).
func (probability) locate(s *study, deviations float64) (_ []particle, share float64, _ error) {
	const mostStages, kept = 11, 0.2 // which reach 2e-8
	c := &cloud{study: s, particles: s.draw(s.effort(512, 2048))}
	var readings []reading
	if err := s.each(pointsOf(c.particles), func(_ int, f forecast) { readings = append(readings, s.read(s.Goal.Event, f)) }); err != nil {
		return nil, 0, err
	}
	// Comparisons may be in different units.
	scales := make([]float64, len(readings[0].margins))
	for k := range scales {
		var margins []float64
		for _, r := range readings {
			margins = append(margins, r.margins[k])
		}
		if scales[k] = stat.StdDev(margins, nil); !(scales[k] > 0) {
			scales[k] = 1
		}
	}
	c.valueOf = func(f forecast) float64 { return s.read(s.Goal.Event, f).margin(deviations, scales) }
	for i, r := range readings {
		c.particles[i].value = r.margin(deviations, scales)
	}
	share = 1
	for range mostStages {
		weights := c.values()
		level := max(slices.Sorted(slices.Values(weights))[int(kept*float64(len(weights)))], 0)
		for i, value := range weights {
			weights[i] = indicator(value <= level)
		}
		share *= stat.Mean(weights, nil)
		c.resample(weights, len(weights))
		if level == 0 {
			break
		} else if err := c.move(3, func(value float64) float64 { return math.Log(indicator(value <= level)) }, c.drift); err != nil {
			return nil, 0, err
		}
	}
	return c.particles, share, nil
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// A trial is a point of the importance sample.
type trial struct {
	point          []float64
	weight, score  float64
	fails          bool
	decisiveChange []float64 // by output
}

// sample returns the feasible trials among so many draws, and the probability of where they are centred.
func (p probability) sample(s *study, draws int) (trials []trial, reached float64, _ error) {
	var m mixture
	for _, deviations := range []float64{normal95, 0}[:s.effort(1, 2)] {
		particles, share, err := p.locate(s, deviations)
		if err != nil {
			return nil, 0, err
		}
		m.addClusters(particles, s.random)
		reached = max(reached, share)
	}
	m.complete()
	feasibleShare := 1.0
	if s.Restricted() {
		feasibleShare = 0
		for _, scores := range s.normals(4 * draws) {
			_, feasible := s.place(scores)
			feasibleShare += indicator(feasible) / float64(4*draws)
		}
	}
	var points [][]float64
	components := pick(m.weights, draws, s.random)
	for i, scores := range s.normals(draws) {
		floats.Add(scores, m.centres[components[i]])
		if placed, feasible := s.place(scores); feasible {
			points, trials = append(points, placed.point), append(trials, trial{point: placed.point, weight: m.weight(scores) / feasibleShare / float64(draws)})
		}
	}
	return trials, reached, s.each(points, func(i int, f forecast) {
		r := s.read(s.Goal.Event, f)
		trials[i].score, trials[i].fails, trials[i].decisiveChange = r.score, f.failure > 0.5, r.changes[r.decisive]
	})
}

func (p probability) aim(s *study, request *designs.Request) error {
	const draws, mostStakes = 4096, 256
	trials, _, err := p.sample(s, draws)
	if err != nil {
		return err
	}
	doubts := make([]float64, len(trials))
	for i, t := range trials {
		doubts[i] = t.weight * math.Exp(-t.score*t.score/2) * indicator(!t.fails)
	}
	if floats.Sum(doubts) < 1e-300 {
		return nil // and runs fill the space
	}
	var stakes []stake
	for picked := pick(doubts, mostStakes, s.random); len(picked) > 0; {
		t := trials[picked[0]]
		times, _ := slices.BinarySearch(picked, picked[0]+1)
		picked = picked[times:]
		byOutput := floats.ScaleTo(make([]float64, len(s.outputs)), 1/floats.Norm(t.decisiveChange, 2), t.decisiveChange)
		floats.Mul(byOutput, byOutput)
		// The gain is the integral of exp(−score²/(1 + sin θ)) up to θ = asin(explained), here by its
		// midpoint. The runs in flight have taken that up to the share that they explain.
		upTo := func(explained float64) float64 {
			angle := math.Asin(min(max(explained, 0), 1))
			return angle * math.Exp(t.score*t.score*(0.5-1/(1+math.Sin(0.6*angle))))
		}
		stakes = append(stakes, stake{t.point, byOutput, func(explained, left float64) float64 {
			return float64(times) * (upTo(1-left+left*explained) - upTo(1-left))
		}})
	}
	return s.lookAhead(request, stakes)
}

func (p probability) answer(s *study) (*Answer, error) {
	draws := s.effort(2048, 1<<17)
	trials, reached, err := p.sample(s, draws)
	if err != nil {
		return nil, err
	}
	// measure returns the probability of some trials, and the half width of its 95% interval.
	measure := func(counts func(trial) bool) (sum, halfWidth float64) {
		squares := 0.0
		for _, t := range trials {
			if counts(t) {
				sum, squares = sum+t.weight, squares+t.weight*t.weight
			}
		}
		return min(sum, 1), normal95 * math.Sqrt(max(squares-sum*sum/float64(draws), 0))
	}
	found := &Probability{}
	low, below := measure(func(t trial) bool { return t.score <= -normal95 && !t.fails })
	high, above := measure(func(t trial) bool { return t.score <= normal95 || t.fails })
	found.Chance, _ = measure(func(t trial) bool { return t.score <= 0 })
	found.Failing, _ = measure(func(t trial) bool { return t.fails })
	if high == 0 {
		above = min(reached, 3/(defensiveShare*float64(draws)))
	}
	// The two errors are independent.
	found.Interval = [2]float64{max(found.Chance-math.Hypot(found.Chance-low, below), 0), min(found.Chance+math.Hypot(high-found.Chance, above), 1)}
	for _, i := range s.random.Perm(len(trials))[:min(len(trials), 1500)] {
		if t := trials[i]; t.score <= 0 {
			found.Inside = append(found.Inside, t.point)
		} else {
			found.Outside = append(found.Outside, t.point)
		}
	}
	a := &Answer{Probability: found}
	a.Sentence = fmt.Sprintf("The probability that %v is %.3g, with a 95%% interval of %.3g to %.3g.", s.Goal.Event, found.Chance, found.Interval[0], found.Interval[1])
	if found.Chance == 0 {
		a.Sentence = fmt.Sprintf("No inputs were found at which %v. Its probability seems to be below %.2g.", s.Goal.Event, found.Interval[1])
	}
	a.setPrecision((found.Interval[1] - found.Interval[0]) / 2 / found.Chance)
	a.floor = (high - low) / 2 / found.Chance
	if found.Failing > 0 {
		a.warn("The simulator is thought to fail at inputs of probability %.2g. The estimate extrapolates into those, and the interval allows for the event at all of them or at none.", found.Failing)
	} else if s.emulator.Failed() > 0 {
		a.warn("Runs have failed, but no inputs are thought to fail more often than not. The surrogate stands in for those runs.")
	}
	p.checkAgainstRuns(s, a)
	return a, nil
}

// checkAgainstRuns takes the precision away from an event that no run has shown.
func (probability) checkAgainstRuns(s *study, a *Answer) {
	if !slices.ContainsFunc(s.emulator.Runs(), func(run emulator.Run) bool {
		return s.Goal.Event.Margin(s.values(s.Goal.Event, run.Point, s.rowOf(run))) <= 0
	}) {
		a.Precision = nil
		a.warn("No run has shown the event yet, so this rests on extrapolation.")
	}
}
