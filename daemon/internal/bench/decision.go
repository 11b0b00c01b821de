package bench

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
)

// Decision times the default model and criterion at three sizes, as a whole
// suggest after an import. That is the dearest decision of a campaign, since it
// has no earlier fit to go on from, and must also cross-validate the members.
func Decision(ctx context.Context, w io.Writer, repeats int) error {
	out := newReport(w, "runs", "inputs", "seconds", "megabytes")
	for _, size := range []struct{ runs, inputs int }{{50, 2}, {200, 8}, {2000, 10}} {
		m, err := timeDecision(ctx, unitInputs(size.inputs), map[string][]byte{"runs.csv": frontRuns(size.runs, size.inputs)}, nil, repeats)
		if err == nil {
			err = out.row(size.runs, size.inputs, m.seconds, m.megabytes)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// frontRuns returns a table of random runs of waves in every input, beside a
// curved front.
func frontRuns(runs, inputs int) []byte {
	var text bytes.Buffer
	for k := range inputs {
		fmt.Fprintf(&text, "x%d,", k+1)
	}
	fmt.Fprintln(&text, "y")
	random := rand.New(rand.NewPCG(1, 1))
	for range runs {
		x := make([]float64, inputs)
		for k := range x {
			x[k] = random.Float64()
			fmt.Fprint(&text, x[k], ",")
		}
		y := math.Tanh(10 * (x[1] - 0.5 - 0.2*math.Sin(5*x[0])))
		for k := range x {
			y += math.Sin(3*x[k]+x[(k+1)%inputs]) / float64(k+1)
		}
		fmt.Fprintln(&text, y)
	}
	return text.Bytes()
}
