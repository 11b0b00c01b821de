package cli

import (
	"math"
	"os"
	"strconv"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/internal/score"
	"github.com/codriver-sim/codriver/internal/table"
)

// A scorer compares predictions with the outputs in the same table. Those are
// runs, so their intervals include the simulator's noise.
type scorer struct {
	file      string
	surrogate *planner.Surrogate
	outputs   []scored
}

type scored struct {
	name                    string
	position                int
	truth, means, variances []float64
}

func newScorer(file string, surrogate *planner.Surrogate, names []string, positions []int) *scorer {
	s := &scorer{file: file, surrogate: surrogate}
	for _, j := range positions {
		s.outputs = append(s.outputs, scored{name: names[j], position: j})
	}
	return s
}

func (s *scorer) add(rows []campaign.Row, prediction planner.Prediction) {
	for k := range s.outputs {
		o := &s.outputs[k]
		for i, row := range rows {
			mean := prediction.Mean[i][o.position]
			deviation := math.Hypot(prediction.Deviation[i][o.position], s.surrogate.Noise(o.position, mean))
			o.truth, o.means, o.variances = append(o.truth, row.Outputs[o.name].Numbers[0]), append(o.means, mean), append(o.variances, deviation*deviation)
		}
	}
}

func (s *scorer) finish() error {
	if len(s.outputs[0].truth) < 2 {
		return &table.Error{File: s.file, Problem: "scoring needs at least 2 rows with a value for every output"}
	}
	out := table.NewWriter(os.Stdout, []string{"output", "points", "rmse", "error", "crps", "coverage"})
	for _, o := range s.outputs {
		out.Add(o.name, len(o.truth), significant(score.RMSE(o.truth, o.means)), significant(planner.RelativeError(o.means, o.truth)),
			significant(score.CRPS(o.truth, o.means, o.variances)), significant(score.Coverage(o.truth, o.means, o.variances, 0.95)))
		out.EndRow()
	}
	return out.Flush()
}

// significant rounds a score to the digits that mean something. A score that
// is not finite is an empty cell.
func significant(value float64) any {
	rounded, err := table.ParseNumber(strconv.FormatFloat(value, 'g', 4, 64))
	if err != nil {
		return nil
	}
	return rounded
}
