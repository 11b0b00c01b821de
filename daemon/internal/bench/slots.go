package bench

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/rs/zerolog"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/internal/testfunc"
	"github.com/codriver-sim/codriver/state"
)

// SlotsOptions are the flags of bench slots.
type SlotsOptions struct {
	Slots, Runs, Seeds int
	Seconds            float64
	Modes              []string
}

const slotsInputs, slotsOutputs = 8, 3

// sleeper is the timing function in awk, after a sleep that follows from the run's seed.
const sleeper = `BEGIN {
	system("sleep " ARGV[2] * (0.75 + ARGV[1] % 1000 / 2000))
	for (k = 0; k < 8; k++) { x[k] = ARGV[3 + k] + 0; mean += x[k] / 8 }
	rest = (x[2] > x[3] ? x[2] : x[3]) + mean / 10
	printf "{\"y\": %.17g, \"y1\": %.17g, \"y2\": %.17g}\n", sin(3 * x[0] * x[1]) + rest, sin(3 * x[1] * x[2]) + rest,
		sin(3 * x[2] * x[3]) + rest >"outputs.json"
}`

// Slots runs campaigns whose simulator only sleeps. Busy is the time of all runs, over that of
// the slots from the daemon's start to its exit. The mode waited is in memory, and stops the
// clock for each decision, so it shows the error if none is made ahead.
func Slots(ctx context.Context, w io.Writer, o SlotsOptions) error {
	out := newReport(w, "mode", "seed", "seconds", "busy", "error")
	for _, mode := range o.Modes {
		if !slices.Contains([]string{"default", "space-filling", "waited"}, mode) {
			return fmt.Errorf("--modes has %q, and should have default, space-filling or waited", mode)
		}
		for seed := 1; seed <= o.Seeds; seed++ {
			cells, err := o.measure(ctx, mode, seed)
			if err == nil {
				err = out.row(append([]any{mode, seed}, cells...)...)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (o SlotsOptions) measure(ctx context.Context, mode string, seed int) (cells []any, _ error) {
	file := fmt.Sprintf("seed = %d\nexecutor.parallel = %d\nstop.runs = %d\nsimulator.env.LC_ALL = 'C'\n", seed, o.Slots, o.Runs) +
		fmt.Sprintf("simulator.command = ['awk', %q, '{{seed}}', '%v'", sleeper, o.Seconds)
	for k := range slotsInputs {
		file += fmt.Sprintf(", '{{x%d}}'", k+1)
	}
	file += "]\n"
	if mode == "space-filling" {
		file += "model.kind = 'gp'\ndesign.criterion = 'space-filling'\n"
	}
	s, err := newSandbox(file + timingProblem(slotsInputs, slotsOutputs))
	if err != nil {
		return nil, err
	}
	defer s.remove()
	cells = []any{nil, nil}
	if mode == "waited" {
		err = s.runWaited(ctx)
	} else {
		cells, err = o.runTimed(ctx, s)
	}
	if err != nil {
		return nil, err
	}
	relative, err := s.meanError(ctx, timingRuns(2000, slotsInputs, slotsOutputs))
	return append(cells, relative), err
}

func (o SlotsOptions) runTimed(ctx context.Context, s *sandbox) ([]any, error) {
	c, err := campaign.Read(s.dir)
	if err != nil {
		return nil, err
	}
	m, err := s.run(ctx, "", "run")
	if err != nil {
		return nil, err
	}
	stored, err := state.Read(c.StoreFile(), time.Minute)
	busy := 0.0
	for _, run := range stored.Runs {
		busy += run.Attempts[len(run.Attempts)-1].Seconds
	}
	return []any{m.seconds, busy / m.seconds / float64(o.Slots)}, err
}

func (s *sandbox) runWaited(ctx context.Context) (err error) {
	t := &trial{function: testfunc.Function{Eval: func(x []float64) []float64 {
		return []float64{timingFunction(x, 0), timingFunction(x, 1), timingFunction(x, 2)}
	}}}
	if t.campaign, err = campaign.Load(ctx, s.dir, campaign.AskOnce); err != nil {
		return err
	}
	t.function.Outputs = t.campaign.OutputNames()
	if t.planner, err = planner.New(t.campaign, zerolog.Nop()); err != nil {
		return err
	}
	if err := t.complete(ctx); err != nil {
		return err
	}
	return state.Write(t.campaign.StoreFile(), t.stored)
}

// meanError returns the mean over the outputs of the error on a table of runs.
func (s *sandbox) meanError(ctx context.Context, fresh []byte) (float64, error) {
	if err := s.write(testFile, fresh); err != nil {
		return 0, err
	}
	m, err := s.run(ctx, "", "predict", "--score", "--at", testFile)
	if err != nil {
		return 0, err
	}
	rows, err := csv.NewReader(bytes.NewReader(m.stdout)).ReadAll()
	if err != nil {
		return 0, err
	}
	return stat.Mean(each(rows[1:], func(row []string) float64 {
		relative, _ := strconv.ParseFloat(row[3], 64) // the column error
		return relative
	}), nil), nil
}
