package problem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/array"
)

// tail is the probability that is cut off at an end for which the file gives no bound.
const tail = 1e-9

// A Distribution is that of an input which is not uniform. Its bounds truncate it.
type Distribution struct {
	Kind           string
	Mean, SD, Mode float64
	law            designs.Distribution
}

// distributionKeys are those that each kind needs. The first is the default.
var distributionKeys = [][]string{
	{"uniform"}, {"normal", "mean", "sd"}, {"lognormal", "mean", "sd"}, {"gumbel", "mean", "sd"}, {"weibull", "mean", "sd"},
	{"triangular", "min", "mode", "max"}, {"beta", "min", "max", "mean", "sd"},
}

// readDistribution gives an input its distribution, and the bounds that the file leaves out.
func (in *Input) readDistribution(s settings.Section) {
	var kinds []string
	for _, keys := range distributionKeys {
		kinds = append(kinds, keys[0])
	}
	before := len(s.Report.Problems)
	d := &Distribution{Kind: s.OneOf("distribution", kinds...), Mean: s.Number("mean"), SD: s.Positive("sd"), Mode: s.Number("mode")}
	needed := distributionKeys[slices.Index(kinds, d.Kind)][1:]
	for _, key := range []string{"min", "max", "mean", "sd", "mode"} {
		switch needs := slices.Contains(needed, key); {
		case len(s.Report.Problems) > before:
		case needs && !s.Has(key):
			s.Fail("distribution", "%q needs %s; give %q its %s", d.Kind, strings.Join(needed, ", "), in.Name, key)
		case !needs && s.Has(key) && key != "min" && key != "max":
			s.Fail(key, `has no meaning for a %s distribution; remove it from %q, or set another distribution, such as "normal"`, d.Kind, in.Name)
		}
	}
	if d.Kind == "uniform" || len(s.Report.Problems) > before {
		return
	}
	key, err := d.build(in.Min, in.Max)
	if err == nil {
		in.Distribution = d
		key, err = in.bound(s.Has("min"), s.Has("max"))
	}
	if err != nil {
		s.Report.Add(s.Path+"."+key, "input %q has a %s distribution, %v", in.Name, d.Kind, err)
	}
	// A wide lognormal has nearly all its values in a corner of its range.
	in.Log = in.Log || (d.Kind == "lognormal" && !s.Has("scale") && d.SD > d.Mean/4 && in.Min > 0)
}

// build finds the law from its parameters, or returns the key at fault.
func (d *Distribution) build(low, high float64) (key string, _ error) {
	positive, variation := d.Kind == "lognormal" || d.Kind == "weibull", d.SD/d.Mean
	switch bounded := d.Kind == "triangular" || d.Kind == "beta"; {
	case positive && d.Mean <= 0:
		return "mean", errors.New("so its mean must be above 0; give that of the input itself, and not of its logarithm")
	case positive && low < 0:
		return "min", errors.New("which has no values below 0; raise min, or remove it")
	case positive && (variation < 1e-4 || variation > 100):
		return "sd", errors.New("whose sd must be from 0.0001 to 100 times its mean")
	case d.Kind != "triangular" && (d.SD < 1e-10*math.Abs(d.Mean) || math.Abs(d.Mean)+d.SD > 1e290):
		return "sd", errors.New("too narrow or too wide for a float64; change its sd, or its unit")
	case bounded && !(low < high):
		return "max", errors.New("so its min must be below its max")
	}
	switch d.Kind {
	case "normal":
		d.law = distuv.Normal{Mu: d.Mean, Sigma: d.SD}
	case "lognormal":
		variance := math.Log1p(variation * variation)
		d.law = distuv.LogNormal{Mu: math.Log(d.Mean) - variance/2, Sigma: math.Sqrt(variance)}
	case "gumbel":
		const euler = 0.5772156649015329
		scale := d.SD * math.Sqrt(6) / math.Pi
		d.law = distuv.GumbelRight{Mu: d.Mean - euler*scale, Beta: scale}
	case "weibull":
		shape := weibullShape(variation)
		d.law = distuv.Weibull{K: shape, Lambda: d.Mean / math.Gamma(1+1/shape)}
	case "triangular":
		if d.Mode < low || d.Mode > high {
			return "mode", errors.New("so its mode must be from min to max")
		}
		d.law = distuv.NewTriangle(low, high, d.Mode, nil)
	case "beta":
		mean, sd := (d.Mean-low)/(high-low), d.SD/(high-low)
		size := mean*(1-mean)/(sd*sd) - 1
		if mean <= 0 || mean >= 1 {
			return "mean", errors.New("so its mean must be between min and max")
		} else if widest := math.Sqrt(mean*(1-mean)) * (high - low); size < 0.01 || size > 1e6 {
			return "sd", fmt.Errorf("so with this mean its sd must be between %.3g and %.3g", widest/1000, widest/1.005)
		}
		d.law = stretched{distuv.Beta{Alpha: mean * size, Beta: (1 - mean) * size}, low, high - low}
	}
	return "", nil
}

// weibullShape finds the shape with a coefficient of variation, which falls as the shape grows.
func weibullShape(variation float64) float64 {
	low, high := 0.05, 1e5
	for range 60 {
		shape := math.Sqrt(low * high)
		if math.Gamma(1+2/shape)/math.Pow(math.Gamma(1+1/shape), 2)-1 > variation*variation {
			low = shape
		} else {
			high = shape
		}
	}
	return low
}

// stretched moves a law from the unit interval to another.
type stretched struct {
	unit       designs.Distribution
	low, width float64
}

func (s stretched) CDF(value float64) float64     { return s.unit.CDF((value - s.low) / s.width) }
func (s stretched) LogProb(value float64) float64 { return s.unit.LogProb((value - s.low) / s.width) }
func (s stretched) Quantile(p float64) float64    { return s.low + s.width*s.unit.Quantile(p) }

// bound sets the bounds that were not given, or returns the key at fault.
func (in *Input) bound(hasMin, hasMax bool) (key string, _ error) {
	d, below, above := in.Distribution, 0.0, 1.0
	if key = "max"; hasMin {
		key, below = "min", d.law.CDF(in.Min)
	}
	if hasMax {
		above = d.law.CDF(in.Max)
	}
	if mass := above - below; mass < 1e-6 && (!hasMin || !hasMax || in.Min < in.Max) {
		return key, errors.New("of which less than a millionth lies within its bounds; widen them, or mend its mean and sd")
	} else if in.Step > 0 && !hasMin {
		return "step", errors.New("and a step counts from min; give it a min")
	}
	if !hasMin {
		in.Min = in.readable(d.law.Quantile(tail*above), math.Floor)
	}
	if !hasMax {
		in.Max = in.readable(d.law.Quantile(1-tail*(1-below)), math.Ceil)
	}
	return "", nil
}

// readable rounds a bound outwards, to the digits that matter beside the distribution's width.
func (in Input) readable(bound float64, round func(float64) float64) float64 {
	if in.Integer {
		return round(bound)
	}
	unit := math.Pow(10, math.Floor(math.Log10(min(in.Distribution.SD, cmp.Or(math.Abs(bound), 1))))-1)
	short, _ := strconv.ParseFloat(fmt.Sprintf("%.13g", round(bound/unit)*unit), 64)
	return short
}

// Quantile returns the value that a share of the input's stay below, leaving aside its step.
func (in Input) Quantile(share float64) float64 {
	if in.Distribution == nil {
		return in.At(share)
	}
	law := in.Distribution.law
	value := law.Quantile(min(law.CDF(in.Min)*(1-share)+law.CDF(in.Max)*share, 1))
	if in.Integer {
		value = math.Round(value)
	}
	return min(max(value, in.Min), in.Max)
}

// Rank is the inverse of Quantile.
func (in Input) Rank(value float64) float64 {
	position := func(value float64) float64 { return value }
	if in.Distribution != nil {
		position = in.Distribution.law.CDF
	} else if in.Log {
		position = math.Log
	}
	return min(max((position(value)-position(in.Min))/(position(in.Max)-position(in.Min)), 0), 1)
}

// Likely returns the input with the range that plots show: that which holds 99.8% of a distribution.
func (in Input) Likely() Input {
	if low, high := in.Quantile(0.001), in.Quantile(0.999); in.Distribution != nil && low < high {
		in.Min, in.Max = low, high
	}
	return in
}

// A Correlation is Spearman's between two inputs.
type Correlation struct {
	Inputs []string
	Value  float64
}

func readCorrelation(s settings.Section) Correlation {
	const pair = `two names, such as ["load", "span"]`
	c := Correlation{Inputs: settings.Get(s, "inputs", nil, pair, settings.ListOf(settings.AsText)), Value: s.Number("value")}
	switch {
	case !s.Has("inputs") || !s.Has("value"):
		s.Report.Add(s.Path, "a [[correlation]] needs inputs, which are %s, and a value", pair)
	case c.Inputs != nil && (len(c.Inputs) != 2 || c.Inputs[0] == c.Inputs[1]):
		s.Expect("inputs", pair)
	case math.Abs(c.Value) >= 1:
		s.Expect("value", "above -1 and below 1; an input that follows from another takes a formula")
	}
	return c
}

func (p *Problem) checkCorrelations(r *settings.Report) {
	varying := p.Varying()
	for i, c := range p.Correlations {
		path := fmt.Sprintf("correlation.%d.inputs", i)
		for _, name := range c.Inputs {
			if k := position(varying, name); k < 0 || varying[k].Choices != nil {
				r.Add(path, "a correlation is between inputs with a range or a distribution, and %q is not one; mend it, or remove it", name)
			}
		}
		if slices.ContainsFunc(p.Correlations[:i], func(other Correlation) bool {
			return slices.Contains(other.Inputs, c.Inputs[0]) && slices.Contains(other.Inputs, c.Inputs[1])
		}) {
			r.Add(path, "the correlation of %q and %q is given twice; remove one", c.Inputs[0], c.Inputs[1])
		}
	}
	if len(r.Problems) > 0 || p.Correlations == nil {
		return
	}
	if !new(mat.Cholesky).Factorize(mat.NewSymDense(len(varying), slices.Concat(p.copula()...))) {
		r.Add("correlation.0", "these correlations cannot all hold, as their matrix is not positive definite; "+
			"a pair that is left out counts as 0, so add the pairs that are missing, or weaken the strongest")
	}
}

func position(inputs []Input, name string) int {
	return slices.IndexFunc(inputs, func(in Input) bool { return in.Name == name })
}

// copula returns the correlations of the inputs' normal scores, or nil if there are none.
func (p *Problem) copula() [][]float64 {
	if p.Correlations == nil {
		return nil
	}
	varying := p.Varying()
	matrix := array.Rows(len(varying), len(varying))
	for k := range matrix {
		matrix[k][k] = 1
	}
	for _, c := range p.Correlations {
		a, b := position(varying, c.Inputs[0]), position(varying, c.Inputs[1])
		matrix[a][b] = 2 * math.Sin(math.Pi*c.Value/6)
		matrix[b][a] = matrix[a][b]
	}
	return matrix
}
