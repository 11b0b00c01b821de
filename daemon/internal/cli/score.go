package cli

import (
	"context"
	"math"
	"os"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/rows"
	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/score"
	"github.com/codriver-sim/codriver/internal/table"
)

// A scorer compares predictions with the outputs in the same table. Those are
// runs, so their intervals include the simulator's noise.
type scorer struct {
	file      string
	surrogate *emulator.Emulator
	problem   *problem.Problem
	outputs   []scored
	positions []int
	joint     []float64 // each point's multivariate log score, if the model has a joint covariance
}

// scored holds an output's values by point and then by node.
type scored struct {
	problem.Output
	position                int
	truth, means, variances []float64
}

func newScorer(file string, surrogate *emulator.Emulator, c *problem.Problem, positions []int) *scorer {
	s := &scorer{file: file, surrogate: surrogate, problem: c, positions: positions}
	for _, j := range positions {
		s.outputs = append(s.outputs, scored{Output: c.Outputs[j], position: j})
	}
	return s
}

func (s *scorer) add(ctx context.Context, batch []rows.Row, prediction emulator.Response) error {
	truth := make([][]float64, len(batch))
	for i, row := range batch {
		outputs, _, _ := s.problem.Evaluate(row.Inputs, row.Outputs) // the reader has accepted them
		for _, output := range s.problem.Outputs {
			truth[i] = append(truth[i], outputs[output.Name].Numbers...)
		}
		means, deviations := s.problem.Split(prediction.Mean[i], nil), s.problem.Split(prediction.Deviation[i], nil)
		for k := range s.outputs {
			o := &s.outputs[k]
			o.truth, o.means = append(o.truth, outputs[o.Name].Numbers...), append(o.means, means[o.position]...)
			for node, mean := range means[o.position] {
				deviation := math.Hypot(deviations[o.position][node], s.surrogate.Noise(o.position, mean))
				o.variances = append(o.variances, deviation*deviation)
			}
		}
	}
	if !s.surrogate.HasJoint() || len(s.positions) < 2 {
		return nil
	}
	inputs, _ := splitRows(batch)
	scores, joint, err := s.surrogate.JointScores(ctx, inputs, truth, s.positions)
	if joint {
		s.joint = append(s.joint, scores...)
	}
	return err
}

// relativeError compares the misses with how the truth varies from run to run,
// which for a field is about its mean at each node.
func (o scored) relativeError() float64 {
	nodes := o.Shape.Size()
	average := make([]float64, nodes)
	for i, value := range o.truth {
		average[i%nodes] += value / float64(len(o.truth)/nodes)
	}
	means, truth := slices.Clone(o.means), slices.Clone(o.truth)
	for i := 0; i < len(truth) && nodes > 1; i++ {
		means[i], truth[i] = means[i]-average[i%nodes], truth[i]-average[i%nodes]
	}
	return emulator.RelativeError(means, truth)
}

func (s *scorer) finish() error {
	if len(s.outputs[0].truth) < 2*s.outputs[0].Shape.Size() {
		return &table.Error{File: s.file, Problem: "scoring needs at least 2 runs with a value for every output"}
	}
	header, joint := []string{"output", "points", "rmse", "error", "crps", "coverage"}, []any{}
	if s.joint != nil {
		slices.Sort(s.joint)
		header, joint = append(header, "joint_log_score"), append(joint, significant(stat.Quantile(0.5, stat.Empirical, s.joint, nil)))
	}
	out := table.NewWriter(os.Stdout, header)
	for _, o := range s.outputs {
		out.Add(o.Name, len(o.truth), significant(score.RMSE(o.truth, o.means)), significant(o.relativeError()),
			significant(score.CRPS(o.truth, o.means, o.variances)), significant(score.Coverage(o.truth, o.means, o.variances, 0.95)))
		out.Add(joint...)
		out.EndRow()
	}
	return out.Flush()
}

// significant rounds a score to the digits that mean something. A score that
// is not finite is an empty cell.
func significant(value float64) any {
	rounded, err := decimal.Parse(strconv.FormatFloat(value, 'g', 4, 64))
	if err != nil {
		return nil
	}
	return rounded
}
