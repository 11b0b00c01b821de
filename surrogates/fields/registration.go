package fields

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/centre"
)

// This file finds how far each curve's features have moved along its axis, by Procrustes
// registration with affine maps (Ramsay and Silverman 2005, chapter 7). Lengths are in nodes,
// which suits both evenly and logarithmically spaced axes.

// A move puts the place v of the aligned axis at the node Position + exp(LogStretch)·v.
type move struct {
	Position   float64 `json:"p"`
	LogStretch float64 `json:"s"`
}

// largestStretch bounds LogStretch.
const largestStretch = 1.5

// A curve has values at evenly spaced places, and goes on level beyond its ends.
type curve struct {
	from, step float64
	values     []float64
}

// under returns a run's values as a curve on the aligned axis.
func under(m move, values []float64) curve {
	step := math.Exp(-m.LogStretch)
	return curve{from: -m.Position * step, step: step, values: values}
}

// sampleTo sets dst to the curve at the places of another, by Catmull and Rom's cubic.
func (c curve) sampleTo(dst curve) []float64 {
	last := len(c.values) - 1
	first, step := (dst.from-c.from)/c.step, dst.step/c.step
	for i := range dst.values {
		place := min(max(first+float64(i)*step, 0), float64(last))
		node := min(int(place), last-1)
		t, left, right := place-float64(node), c.values[node], c.values[node+1]
		leftSlope, rightSlope := right-left, right-left
		if node > 0 {
			leftSlope = (right - c.values[node-1]) / 2
		}
		if node+1 < last {
			rightSlope = (c.values[node+2] - left) / 2
		}
		bend := 3*(right-left) - 2*leftSlope - rightSlope + t*(2*(left-right)+leftSlope+rightSlope)
		dst.values[i] = left + t*(leftSlope+t*bend)
	}
	return dst.values
}

// register returns the move near start under which a run's slopes are most like the template's,
// whatever its trend and amplitude. The first step is a share of the axis.
func (a *alignment) register(run []float64, template curve, start move, step float64) move {
	const rounds, reach = 9, 2
	centred, sampled := slices.Clone(run), make([]float64, len(run))
	centred = slopes(centred)
	likeness := func(m move) float64 {
		sampled := slopes(template.sampleTo(under(m, sampled)))
		return linalg.Dot(sampled, centred) / math.Sqrt(linalg.Dot(sampled, sampled)+1e-12)
	}
	best, highest := start, likeness(start)
	stretches := reach
	if a.Rigid {
		stretches = 0
	}
	for range rounds {
		middle := best
		for i := -reach; i <= reach; i++ {
			for k := -stretches; k <= stretches; k++ {
				tried := move{middle.Position + float64(i*len(run))*step, middle.LogStretch + 2*float64(k)*step}
				if value := likeness(tried); value > highest && math.Abs(tried.LogStretch) <= largestStretch {
					best, highest = tried, value
				}
			}
		}
		step /= 2
	}
	return best
}

// slopes turns values into their differences, less the mean of those, in place.
func slopes(values []float64) []float64 {
	last := len(values) - 1
	for i := range last {
		values[i] = values[i+1] - values[i]
	}
	floats.AddConst(-stat.Mean(values[:last], nil), values[:last])
	return values[:last]
}

// The first steps of a search that starts from another run's move, and from the run's own.
const coarseStep, fineStep = 0.03, 0.01

// chain gives each run that is not known a move, by registering it on the most similar
// one that has. Far curves are so reached by small steps, which do not skip a wave.
func (a *alignment) chain(runs [][]float64, known []bool) {
	curves := linalg.FromSlice(len(runs), len(runs[0]), slices.Concat(runs...))
	distances, gaps := array.Packed(1, len(runs)), slices.Repeat([]float64{math.Inf(1)}, len(runs))
	nearest := make([]int, len(runs))
	admit := func(run int) {
		known[run], gaps[run] = true, math.Inf(1)
		linalg.SquaredDistances(distances, curves.Slice(run, run+1, 0, curves.Cols), curves)
		for other, distance := range distances.Data {
			if !known[other] && distance < gaps[other] {
				gaps[other], nearest[other] = distance, run
			}
		}
	}
	for run, isKnown := range slices.Clone(known) {
		if isKnown {
			admit(run)
		}
	}
	for slices.Contains(known, false) {
		run := floats.MinIdx(gaps)
		if known[run] { // the distances have overflowed
			return
		}
		guide := a.Moves[nearest[run]]
		a.Moves[run] = a.register(runs[run], under(guide, runs[nearest[run]]), guide, coarseStep)
		admit(run)
	}
}

// lineUp returns the runs on the aligned axis. Beyond its own ends, a run goes on with the mean
// slope of those that reach there.
func (a *alignment) lineUp(runs [][]float64) [][]float64 {
	nodes := refinement * len(runs[0])
	aligned, spans := array.Rows(len(runs), nodes), make([][2]int, len(runs))
	rises, counts := make([]float64, nodes), make([]float64, nodes) // from the node before
	for i, run := range runs {
		own, onto := under(a.Moves[i], run), a.curve(aligned[i])
		own.sampleTo(onto)
		first := (own.from - onto.from) / onto.step
		last := first + float64(len(run)-1)*own.step/onto.step
		spans[i] = [2]int{int(min(max(first+1, 0), float64(nodes-1))), int(min(max(last, 0), float64(nodes-1)))}
		for node := spans[i][0] + 1; node <= spans[i][1]; node++ {
			rises[node] += aligned[i][node] - aligned[i][node-1]
			counts[node]++
		}
	}
	for i, values := range aligned {
		added := 0.0
		for node := spans[i][0] - 1; node > 0; node-- {
			added -= rises[node] / max(counts[node], 1)
			values[node-1] += added
		}
		added = 0
		for node := spans[i][1] + 2; node < nodes; node++ {
			added += rises[node] / max(counts[node], 1)
			values[node] += added
		}
	}
	return aligned
}

// template returns the mean of the aligned runs.
func (a *alignment) template(runs [][]float64) curve {
	_, mean := centre.Runs(a.lineUp(runs))
	return a.curve(mean)
}

// newAlignment registers all the runs.
func newAlignment(runs [][]float64, keys []uint32, rigid bool) *alignment {
	const iterations = 3
	a := &alignment{Rigid: rigid, Runs: keys, Moves: make([]move, len(runs))}
	known := make([]bool, len(runs))
	known[0], a.Moves[0].Position = true, float64(len(runs[0]))/2
	a.chain(runs, known)
	for range iterations {
		a.centre(runs)
		template := a.template(runs)
		for i, run := range runs {
			a.Moves[i] = a.register(run, template, a.Moves[i], fineStep)
		}
	}
	a.centre(runs)
	return a
}

// centre makes the stretches 1 on average, and the place 0 that of the steepest features. A
// position then says where those are, and an error in the stretch hardly moves them.
func (a *alignment) centre(runs [][]float64) {
	middle, total, stretch := 0.0, 1e-300, 0.0
	for i, run := range runs {
		own := under(a.Moves[i], run)
		for node := 1; node < len(run); node++ {
			weight := (run[node] - run[node-1]) * (run[node] - run[node-1])
			middle += weight * (own.from + (float64(node)-0.5)*own.step)
			total += weight
		}
		stretch += a.Moves[i].LogStretch / float64(len(runs))
	}
	a.From, a.To = math.Inf(1), math.Inf(-1)
	for i, run := range runs {
		m := &a.Moves[i]
		m.Position += math.Exp(m.LogStretch) * middle / total
		m.LogStretch -= stretch
		own := under(*m, run)
		a.From, a.To = min(a.From, own.from), max(a.To, own.from+float64(len(run)-1)*own.step)
	}
	margin := (a.To - a.From) / 20 // for runs to come
	a.From, a.To = a.From-margin, a.To+margin
}

// extended returns the alignment of these runs. Those that it has keep their moves.
func (a *alignment) extended(runs [][]float64, keys []uint32) *alignment {
	next := &alignment{From: a.From, To: a.To, Rigid: a.Rigid, Runs: keys, Moves: make([]move, len(runs))}
	known := make([]bool, len(runs))
	for i, key := range keys {
		if at := slices.Index(a.Runs, key); at >= 0 {
			known[i], next.Moves[i] = true, a.Moves[at]
		}
	}
	if !slices.Contains(known, true) {
		return newAlignment(runs, keys, a.Rigid)
	}
	next.chain(runs, slices.Clone(known))
	template := next.template(runs)
	for i, run := range runs {
		if !known[i] {
			next.Moves[i] = a.register(run, template, next.Moves[i], fineStep)
		}
	}
	return next
}
