package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/codriver-sim/codriver/internal/table"
)

// Predict times a whole predict, from a table to a table, with a gp that has been
// fitted to 200 runs of 8 inputs. Ten times the points show whether memory grows.
func Predict(ctx context.Context, w io.Writer, repeats int) error {
	const runs, inputs = 200, 8
	s, err := newSandbox(unitInputs(inputs) + "[model]\nkind = \"gp\"\n")
	if err != nil {
		return err
	}
	defer s.remove()
	if err := s.write("runs.csv", frontRuns(runs, inputs)); err != nil {
		return err
	}
	for _, args := range [][]string{{"import", "runs.csv"}, {"predict", "--at", "runs.csv"}} {
		if _, err := s.run(ctx, "", args...); err != nil {
			return err
		}
	}
	out := newReport(w, "runs", "inputs", "points", "seconds", "megabytes")
	for _, points := range []int{100_000, 1_000_000} {
		if err := s.writePoints("points.csv", points, inputs); err != nil {
			return err
		}
		var seconds, megabytes []float64
		for range repeats {
			m, err := s.predictLines(ctx, "points.csv", points+1)
			if err != nil {
				return err
			}
			seconds, megabytes = append(seconds, m.seconds), append(megabytes, m.megabytes)
		}
		if err := out.row(runs, inputs, points, median(seconds), slices.Max(megabytes)); err != nil {
			return err
		}
	}
	return nil
}

// A child's peak memory starts from its parent's, so neither table is ever held here.

func (s *sandbox) writePoints(name string, points, inputs int) error {
	file, err := os.Create(filepath.Join(s.dir, name))
	if err != nil {
		return err
	}
	header := make([]string, inputs)
	for k := range header {
		header[k] = fmt.Sprintf("x%d", k+1)
	}
	out, random := table.NewWriter(file, header), rand.New(rand.NewPCG(2, 2))
	for range points {
		for range inputs {
			out.Add(random.Float64())
		}
		out.EndRow()
	}
	return errors.Join(out.Flush(), file.Close())
}

// predictLines measures a predict that must print so many lines.
func (s *sandbox) predictLines(ctx context.Context, file string, want int) (measurement, error) {
	var lines lineCounter
	m, err := s.runTo(ctx, &lines, "", "predict", "--at", file)
	if err == nil && int(lines) != want {
		err = fmt.Errorf("predict printed %d lines, not %d", lines, want)
	}
	return m, err
}

type lineCounter int

func (c *lineCounter) Write(data []byte) (int, error) {
	*c += lineCounter(bytes.Count(data, []byte{'\n'}))
	return len(data), nil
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
