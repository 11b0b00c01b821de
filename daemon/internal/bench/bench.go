// Package bench measures codriver. Times are those of whole processes of the
// running binary, on campaigns in temporary folders.
package bench

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/internal/table"
)

// A sandbox is a campaign in a temporary folder.
type sandbox struct {
	dir string
	env []string // added to that of each process
}

func newSandbox(campaignFile string) (*sandbox, error) {
	dir, err := os.MkdirTemp("", "codriver-bench-")
	if err != nil {
		return nil, err
	}
	s := &sandbox{dir: dir}
	if err := s.write(campaign.FileName, []byte(campaignFile)); err != nil {
		s.remove()
		return nil, err
	}
	return s, nil
}

func (s *sandbox) write(name string, data []byte) error {
	return os.WriteFile(filepath.Join(s.dir, name), data, 0o666)
}

func (s *sandbox) remove() { _ = os.RemoveAll(s.dir) }

// command prepares a program, or codriver itself if the program is empty.
func (s *sandbox) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	if program == "" {
		program, _ = os.Executable() // a failure shows when it is started
	}
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), s.env...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	return cmd
}

// A measurement is one process from its start to its end.
type measurement struct {
	seconds, megabytes float64
	stdout, stderr     []byte
}

func (s *sandbox) run(ctx context.Context, program string, args ...string) (measurement, error) {
	var stdout bytes.Buffer
	m, err := s.runTo(ctx, &stdout, program, args...)
	m.stdout = stdout.Bytes()
	return m, err
}

// runTo is run for a process whose standard output is too long to keep.
func (s *sandbox) runTo(ctx context.Context, stdout io.Writer, program string, args ...string) (measurement, error) {
	var stderr bytes.Buffer
	cmd := s.command(ctx, program, args...)
	cmd.Stdout, cmd.Stderr = stdout, &stderr
	began := time.Now()
	if err := cmd.Run(); err != nil {
		return measurement{}, fmt.Errorf("%s: %w\n%.2000s", strings.Join(cmd.Args, " "), err, &stderr)
	}
	m := measurement{seconds: time.Since(began).Seconds(), stderr: stderr.Bytes()}
	if usage, ok := cmd.ProcessState.SysUsage().(*syscall.Rusage); ok {
		m.megabytes = peakMegabytes(usage)
	}
	return m, ctx.Err()
}

func peakMegabytes(usage *syscall.Rusage) float64 {
	if runtime.GOOS == "darwin" {
		return float64(usage.Maxrss) / 1e6
	}
	return float64(usage.Maxrss) * 1024 / 1e6 // it counts KiB everywhere else
}

// timeDecision returns the median time, and the most memory, of a suggest that
// fits from nothing. The files must hold runs.csv. Then, if not nil, is called after each.
func timeDecision(ctx context.Context, campaignFile string, files map[string][]byte, env []string, repeats int,
	then func(*sandbox) error,
) (measurement, error) {
	var seconds, megabytes []float64
	for seed := range repeats {
		s, err := newSandbox(fmt.Sprintf("seed = %d\n%s", seed+1, campaignFile))
		if err != nil {
			return measurement{}, err
		}
		defer s.remove()
		s.env = env
		for name, data := range files {
			if err := s.write(name, data); err != nil {
				return measurement{}, err
			}
		}
		if _, err := s.run(ctx, "", "import", "runs.csv"); err != nil {
			return measurement{}, err
		}
		m, err := s.run(ctx, "", "suggest")
		if err == nil && len(m.stderr) > 0 {
			err = fmt.Errorf("the decision did not go as planned: %s", m.stderr) // it fell back on another model
		}
		if err != nil {
			return measurement{}, err
		}
		if then != nil {
			if err := then(s); err != nil {
				return measurement{}, err
			}
		}
		seconds, megabytes = append(seconds, m.seconds), append(megabytes, m.megabytes)
	}
	return measurement{seconds: median(seconds), megabytes: slices.Max(megabytes)}, nil
}

// unitInputs returns the sections of inputs x1, x2, … from 0 to 1, and of an output y.
func unitInputs(count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, "[[input]]\nname = \"x%d\"\nmin = 0\nmax = 1\n", i+1)
	}
	return text.String() + "[[output]]\nname = \"y\"\n"
}

func each[T any](items []T, value func(T) float64) []float64 {
	values := make([]float64, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	return values
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// A report is a table whose rows appear as they are measured.
type report struct{ out *table.Writer }

func newReport(w io.Writer, header ...string) report { return report{table.NewWriter(w, header)} }

// row writes cells, with numbers rounded to three digits.
func (r report) row(cells ...any) error {
	for _, cell := range cells {
		if number, ok := cell.(float64); ok {
			cell, _ = strconv.ParseFloat(strconv.FormatFloat(number, 'g', 3, 64), 64)
		}
		r.out.Add(cell)
	}
	r.out.EndRow()
	return r.out.Flush()
}
