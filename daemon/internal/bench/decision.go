package bench

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"
)

// Decision times the default model and criterion, as a whole suggest after an import. That is
// the dearest decision of a campaign, since it has no earlier fit to go on from. It then times
// a batch of 32, with that fit stored.
func Decision(ctx context.Context, w io.Writer, repeats int) error {
	out := newReport(w, "runs", "inputs", "outputs", "seconds", "megabytes", "batch_seconds")
	for _, size := range [][3]int{{50, 4, 1}, {100, 8, 3}, {400, 8, 3}, {400, 14, 3}, {1000, 8, 3}, {4000, 8, 3}} {
		runs, inputs, outputs := size[0], size[1], size[2]
		var batches []float64
		batch := func(s *sandbox) error {
			m, err := s.run(ctx, "", "suggest", "-n", "32")
			batches = append(batches, m.seconds)
			return err
		}
		files := map[string][]byte{"runs.csv": timingRuns(runs, inputs, outputs)}
		m, err := timeDecision(ctx, timingProblem(inputs, outputs), files, nil, repeats, batch)
		if err == nil {
			err = out.row(runs, inputs, outputs, m.seconds, m.megabytes, median(batches))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// timingProblem returns the sections of inputs x1, x2, … and outputs y, y1, y2, ….
func timingProblem(inputs, outputs int) string {
	text := unitInputs(inputs)
	for j := 1; j < outputs; j++ {
		text += fmt.Sprintf("[[output]]\nname = %q\n", timingOutput(j))
	}
	return text
}

func timingOutput(j int) string {
	if j == 0 {
		return "y"
	}
	return fmt.Sprint("y", j)
}

// timingFunction is a wave in two inputs, beside a kink.
func timingFunction(x []float64, output int) float64 {
	return math.Sin(3*x[output%len(x)]*x[(output+1)%len(x)]) + max(x[2], x[3]) + stat.Mean(x, nil)/10
}

// timingRuns returns a table of random runs of it.
func timingRuns(runs, inputs, outputs int) []byte {
	var text bytes.Buffer
	for k := range inputs {
		fmt.Fprintf(&text, "x%d,", k+1)
	}
	for j := range outputs {
		fmt.Fprint(&text, timingOutput(j), ",")
	}
	text.Truncate(text.Len() - 1)
	random, x := rand.New(rand.NewPCG(1, 1)), make([]float64, inputs)
	for range runs {
		text.WriteByte('\n')
		for k := range x {
			x[k] = random.Float64()
			fmt.Fprint(&text, x[k], ",")
		}
		for j := range outputs {
			fmt.Fprint(&text, timingFunction(x, j), ",")
		}
		text.Truncate(text.Len() - 1)
	}
	return text.Bytes()
}
