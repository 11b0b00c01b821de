package fields

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// moveScores is the number of scores that a move takes: its position and its stretch.
const moveScores = 2

// A frame takes a basis on the aligned axis back to the output's own. The basis has the
// scores of the move after its others, with loadings of zero.
type frame struct {
	*alignment
	mean, spread move // of the runs' moves

	// sensitivity has a row for each component: the root mean square, over the runs, of the
	// change at each node for a unit of its score.
	sensitivity linalg.Matrix
	// blur is the mean square that a run loses at each node on the way there and back.
	blur []float64
}

// withMoves appends the scores of the runs' moves to the basis.
func (b *basis) withMoves(a *alignment) {
	count := b.loadings.Rows
	scores, loadings := array.Packed(b.scores.Rows, count+moveScores), array.Packed(count+moveScores, b.loadings.Cols)
	linalg.Copy(scores.Slice(0, scores.Rows, 0, count), b.scores)
	linalg.Copy(loadings.Slice(0, count, 0, loadings.Cols), b.loadings)
	mean, spread := a.moments()
	for i, m := range a.Moves {
		scores.Set(i, count, (m.Position-mean.Position)/spread.Position)
		scores.Set(i, count+1, (m.LogStretch-mean.LogStretch)/spread.LogStretch)
	}
	b.scores, b.loadings = scores, loadings
}

func (a *alignment) moments() (mean, spread move) {
	const least = 1e-9
	var positions, stretches []float64
	for _, m := range a.Moves {
		positions, stretches = append(positions, m.Position), append(stretches, m.LogStretch)
	}
	mean = move{stat.Mean(positions, nil), stat.Mean(stretches, nil)}
	return mean, move{max(stat.StdDev(positions, nil), least), max(stat.StdDev(stretches, nil), least)}
}

// newFrame takes the runs on their own axis and on the aligned one.
func newFrame(a *alignment, loadings linalg.Matrix, runs, aligned [][]float64) *frame {
	nodes, first := len(runs[0]), loadings.Rows-moveScores
	f := &frame{alignment: a, sensitivity: array.Packed(loadings.Rows, nodes), blur: make([]float64, nodes)}
	f.mean, f.spread = a.moments()
	sampled := make([]float64, nodes)
	for i, run := range runs {
		own := under(a.Moves[i], sampled)
		for k := range first {
			a.curve(loadings.Row(k)).sampleTo(own)
			linalg.AddProducts(f.sensitivity.Row(k), sampled, sampled)
		}
		floats.Sub(a.curve(aligned[i]).sampleTo(own), run)
		linalg.AddProducts(f.blur, sampled, sampled)
		for node := range run {
			ahead, behind := min(node+1, nodes-1), max(node-1, 0)
			slope := (run[ahead] - run[behind]) / float64(ahead-behind)
			byPosition, byStretch := slope*f.spread.Position, slope*(float64(node)-a.Moves[i].Position)*f.spread.LogStretch
			f.sensitivity.Row(first)[node] += byPosition * byPosition
			f.sensitivity.Row(first + 1)[node] += byStretch * byStretch
		}
	}
	floats.Scale(1/float64(len(runs)), f.blur)
	for i, sum := range f.sensitivity.Data {
		f.sensitivity.Data[i] = math.Sqrt(sum / float64(len(runs)))
	}
	return f
}

// moveAt returns the move that has two scores.
func (f *frame) moveAt(position, stretch float64) move {
	logStretch := f.mean.LogStretch + stretch*f.spread.LogStretch
	return move{f.mean.Position + position*f.spread.Position, min(max(logStretch, -4*largestStretch), 4*largestStretch)}
}

// The Gauss–Hermite rules of five nodes for the position, and of three for the stretch.
var (
	positionRule = [][2]float64{
		{0, 8.0 / 15}, {-1.355626179974266, 0.2220759220056126}, {1.355626179974266, 0.2220759220056126},
		{-2.856970013872806, 0.01125741132772069}, {2.856970013872806, 0.01125741132772069},
	}
	stretchRule = [][2]float64{{0, 2.0 / 3}, {-math.Sqrt(3), 1.0 / 6}, {math.Sqrt(3), 1.0 / 6}}
)

// place returns the moments on the output's own axis, given those on the aligned one and of
// all scores, among which the move's start at column at. It averages over the move, so a
// feature is blurred as far as its place is not known.
func (f *frame) place(aligned, scores surrogates.Prediction, at int) surrogates.Prediction {
	nodes := len(f.blur)
	placed := newPredictions(len(aligned.Mean), []int{nodes})[0]
	means, variances := make([]float64, nodes), make([]float64, nodes)
	for i, mean := range placed.Mean {
		variance, total := placed.Variance[i], 0.0
		for _, p := range positionRule {
			for _, s := range stretchRule {
				m := f.moveAt(scores.Mean[i][at]+p[0]*math.Sqrt(scores.Variance[i][at]),
					scores.Mean[i][at+1]+s[0]*math.Sqrt(scores.Variance[i][at+1]))
				f.curve(aligned.Mean[i]).sampleTo(under(m, means))
				f.curve(aligned.Variance[i]).sampleTo(under(m, variances))
				total += p[1] * s[1]
				share := p[1] * s[1] / total
				for node := range mean {
					gap := means[node] - mean[node]
					mean[node] += share * gap
					variance[node] = (1-share)*variance[node] + share*(max(variances[node], 0)+(1-share)*gap*gap)
				}
			}
		}
		floats.Add(variance, f.blur)
	}
	return placed
}

// linearised returns the basis on the output's own axis that has the sensitivities for loadings.
func (f *frame) linearised(b *basis) *basis {
	truncation := make([]float64, len(f.blur))
	f.curve(b.truncation).sampleTo(under(f.mean, truncation))
	for node, blur := range f.blur {
		truncation[node] = max(truncation[node], 0) + blur
	}
	return &basis{mean: make([]float64, len(f.blur)), loadings: f.sensitivity, truncation: truncation}
}
