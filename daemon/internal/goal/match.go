package goal

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/daemon/internal/phrase"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/decimal"
)

// match is the goal of the inputs' posterior, given measurements. The next run is that which takes most
// of the surrogate's variance out of the likelihood, on average over the posterior or, at every other choice, over
// all that is not ruled out.
type match struct{}

// Match is the answer of that goal.
type Match struct {
	Inputs map[string]Estimate `json:"inputs"`
	// Fits is false if no inputs explain the measurements.
	Fits bool `json:"fits"`
	// Unidentified names the inputs that the measurements hardly narrow.
	Unidentified []string `json:"unidentified"`
	// Fitted has the mean and deviation of each measured value, over the posterior.
	Fitted [][2]float64 `json:"-"`

	cloud *cloud
}

// An Estimate is an input's posterior. Shares are those of its choices, and one of texts has nothing else.
type Estimate struct {
	*Moments
	Shares map[string]float64 `json:"shares,omitempty"`
}

// Moments describe a number, with a central 95% interval.
type Moments struct {
	Mean     float64    `json:"mean"`
	SD       float64    `json:"sd"`
	Interval [2]float64 `json:"interval"`
}

func (match) String() string { return "match" }

// Points returns those of the sample behind the answer.
func (m *Match) Points() [][]float64 { return pointsOf(m.cloud.particles) }

// Sample draws points from the posterior. It goes on from the last call, and is for one caller.
func (m *Match) Sample(count int, take func(point []float64)) error {
	for c := m.cloud; count > 0; {
		if err := c.move(5, func(value float64) float64 { return value }, c.leap); err != nil {
			return err
		}
		for _, i := range c.random.Perm(len(c.particles))[:min(count, len(c.particles))] {
			take(c.particles[i].point)
			count--
		}
	}
	return nil
}

// posterior raises a likelihood to powers from 0 to 1, in steps that each leave 40% of the effective sample.
func (match) posterior(s *study, gauges []gauge, likelihood func([]gauge, forecast) float64) (*cloud, error) {
	const mostStages = 100
	c := &cloud{study: s, particles: s.draw(s.effort(768, 8192))}
	c.valueOf = func(f forecast) float64 { return likelihood(gauges, f) }
	err := c.evaluate(c.particles)
	for stage, power := 1, 0.0; power < 1 && err == nil; stage++ {
		values, step := c.values(), 1-power
		floats.AddConst(-slices.Max(values), values)
		weights := make([]float64, len(values))
		for ; ; step *= 0.7 {
			for i, value := range values {
				weights[i] = math.Exp(step * value)
			}
			if stage == mostStages || math.Pow(floats.Sum(weights), 2) >= 0.4*float64(len(weights))*floats.Dot(weights, weights) {
				break
			}
		}
		power = 1 - (1 - power - step)
		c.resample(weights, s.effort(256, 2048))
		err = c.move(s.effort(3, 4), func(value float64) float64 { return power * value }, c.leap)
	}
	return c, err
}

func (m match) aim(s *study, request *designs.Request) error {
	gauges, likelihood := s.gauges(), logLikelihood
	if (len(request.Taken)+len(request.Pending))%2 == 1 {
		likelihood = logPlausibility
	}
	c, err := m.posterior(s, gauges, likelihood)
	if err != nil {
		return err
	}
	var stakes []stake
	err = s.each(pointsOf(c.particles), func(_ int, f forecast) {
		byOutput := make([]float64, len(s.outputs))
		for _, g := range gauges {
			byOutput[g.output] = g.blur(f, len(f.point))
		}
		if blur := floats.Sum(byOutput); blur > 0 {
			floats.Scale(1/blur, byOutput)
			stakes = append(stakes, stake{f.point, byOutput, func(explained, left float64) float64 { return explained * left * blur / (1 + left*blur) }})
		}
	})
	if err != nil {
		return err
	}
	return s.lookAhead(request, stakes)
}

func (m match) answer(s *study) (*Answer, error) {
	gauges := s.gauges()
	c, err := m.posterior(s, gauges, logLikelihood)
	if err == nil {
		err = c.move(s.effort(0, 6), func(value float64) float64 { return value }, c.leap)
	}
	if err != nil {
		return nil, err
	}
	found := &Match{cloud: c, Inputs: map[string]Estimate{}, Unidentified: []string{}, Fitted: make([][2]float64, len(s.Goal.Measurements))}
	least, count := math.Inf(1), float64(len(c.particles))
	err = s.each(found.Points(), func(i int, f forecast) {
		least = min(least, misfitOf(gauges, f).squares)
		for k, measured := range s.Goal.Measurements {
			column := s.outputs[measured.Output].First + measured.Node
			gap := f.mean[column] - found.Fitted[k][0]
			found.Fitted[k][0] += gap / float64(i+1)
			found.Fitted[k][1] += (gap*(f.mean[column]-found.Fitted[k][0]) + f.deviation[column]*f.deviation[column]) / count
		}
	})
	if err != nil {
		return nil, err
	}
	for k := range found.Fitted {
		found.Fitted[k][1] = math.Sqrt(found.Fitted[k][1])
	}
	a := &Answer{Match: found}
	if err := m.judge(s, gauges, a); err != nil {
		return nil, err
	}
	a.Sentence = "The measurements point to " + phrase.Abridge(m.summarise(s, a), phrase.MostListed) + "."
	// As unlikely as three deviations are for one value.
	measured := float64(len(s.Goal.Measurements))
	if found.Fits = least <= (distuv.ChiSquared{K: measured}).Quantile(0.9973); !found.Fits {
		a.Sentence = fmt.Sprintf("No inputs fit the measurements: the best miss them by %.3g times their errors.", math.Sqrt(least/measured))
		a.warn("Do not use these inputs. Check the measurements' units and errors, the inputs' bounds, and the simulator.")
	}
	if s.emulator.Failed() > 0 {
		a.warn("Inputs at which the simulator is thought to fail are left out.")
	}
	return a, nil
}

// judge sets the precision: the surrogate's share of the likelihood's variance, on average over the
// posterior, or over what is not ruled out if that is more. A mode where the surrogate is still unsure
// has little weight in the first.
func (m match) judge(s *study, gauges []gauge, a *Answer) error {
	quick := *s
	quick.thorough = false
	plausible, err := m.posterior(&quick, gauges, logPlausibility)
	if err != nil {
		return err
	}
	var shares [2]float64
	for k, points := range [][][]float64{a.Points(), pointsOf(plausible.particles)} {
		err = errors.Join(err, s.each(points, func(_ int, f forecast) {
			blur := 0.0
			for _, g := range gauges {
				blur = max(blur, g.blur(f, len(f.point)))
			}
			shares[k] += blur / (1 + blur) / float64(len(points))
		}))
	}
	if a.setPrecision(max(shares[0], shares[1])); shares[1] > 0.5 {
		a.warn("The surrogate is still too unsure to rule other inputs out, so more runs may change this answer.")
	}
	return err
}

// summarise describes each input, in the answer and in words, and warns of those that are not pinned down.
func (match) summarise(s *study, a *Answer) (parts []string) {
	points, prior, inputs := a.Points(), pointsOf(s.draw(1024)), s.Varying()
	column := func(points [][]float64, in problem.Input) (values []float64) {
		for _, point := range points {
			if number, ok := s.Problem.Values(point)[in.Name].(float64); ok {
				values = append(values, number)
			}
		}
		return values
	}
	for _, in := range s.Inputs {
		if in.Fixed != nil {
			continue
		}
		var e Estimate
		if values := column(points, in); values != nil {
			slices.Sort(values)
			e.Moments = &Moments{Interval: [2]float64{stat.Quantile(0.025, stat.Empirical, values, nil), stat.Quantile(0.975, stat.Empirical, values, nil)}}
			e.Mean, e.SD = stat.MeanStdDev(values, nil)
		}
		loose := e.Moments != nil && e.SD > 0.8*stat.StdDev(column(prior, in), nil)
		if ranges := separateRanges(column(points, in)); len(ranges) > 1 && in.Continuous() && in.Step == 0 {
			var texts []string
			for _, r := range ranges {
				texts = append(texts, round(r[0], r[1]-r[0], "")+" to "+round(r[1], r[1]-r[0], in.Unit))
			}
			parts = append(parts, in.Name+" from "+strings.Join(texts, " or "))
			a.warn("Separate ranges of %s fit, so its mean may lie where nothing does. Look at the samples.", in.Name)
		} else if in.Choices == nil {
			parts = append(parts, fmt.Sprintf("%s = %s (%s to %s)", in.Name, round(e.Mean, e.SD, in.Unit), round(e.Interval[0], e.SD, ""), round(e.Interval[1], e.SD, "")))
		} else {
			shares := make([]float64, len(in.Choices))
			for _, point := range points {
				shares[slices.Index(in.Choices, s.Given(point)[in.Name])] += 1 / float64(len(points))
			}
			e.Shares, loose = map[string]float64{}, slices.Max(shares) < 1.5/float64(len(shares))
			for k, share := range shares {
				e.Shares[decimal.FormatValue(in.Choices[k])] = share
			}
			parts = append(parts, fmt.Sprintf("%s = %v (%.0f%%)", in.Name, in.Choices[floats.MaxIdx(shares)], 100*slices.Max(shares)))
		}
		if a.Inputs[in.Name] = e; loose {
			a.Unidentified = append(a.Unidentified, in.Name)
		}
	}
	if len(a.Unidentified) > 0 {
		a.warn("The measurements do not pin down %s.", phrase.Abridge(a.Unidentified, phrase.MostListed))
	}
	var pairs []string
	for k, in := range inputs {
		for other := range k {
			if math.Abs(stat.Correlation(array.Column(points, k), array.Column(points, other), nil)) > 0.9 {
				pairs = append(pairs, inputs[other].Name+" with "+in.Name)
			}
		}
	}
	if pairs != nil {
		a.warn("Some inputs are known better together than alone: %s.", phrase.Abridge(pairs, phrase.MostListed))
	}
	return parts
}

// separateRanges splits the central 95% of some values wherever a fifth of their range is all but empty.
// It returns the central 95% of each part.
func separateRanges(values []float64) (ranges [][2]float64) {
	if len(values) < 40 {
		return nil
	}
	slices.Sort(values)
	central := func(part []float64) [2]float64 { return [2]float64{part[len(part)/40], part[len(part)-1-len(part)/40]} }
	whole, stride, from := central(values), len(values)/100+1, 0
	for i := len(values) / 40; i+stride < len(values)-len(values)/40; i++ {
		if i >= from+stride && values[i+stride]-values[i] > (whole[1]-whole[0])/5 {
			ranges, from = append(ranges, central(values[from:i+1])), i+stride
		}
	}
	return append(ranges, central(values[from:]))
}
