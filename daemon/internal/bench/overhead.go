package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"time"
)

const (
	overheadRuns = 200
	idleTime     = 30 * time.Second
)

// Overhead measures what the daemon costs beside the simulator.
func Overhead(ctx context.Context, w io.Writer) error {
	out := newReport(w, "measure", "value", "unit")
	command := unitInputs(2) + "[simulator]\ncommand = ['sh', '-c', 'echo {\\\"y\\\": {{x1}}} >outputs.json']\n"
	for _, route := range []struct {
		name, file string
		worker     bool
	}{
		{"command", command, false},
		{"plugin", "[simulator]\nbuiltin = 'franke'\n", false},
		{"directory", command + "[executor]\nkind = 'directory'\n", true},
	} {
		seconds, err := timePerRun(ctx, route.file, route.worker)
		if err == nil {
			err = out.row("overhead of a run by "+route.name, 1000*seconds, "ms")
		}
		if err != nil {
			return err
		}
	}

	runs, gp := friedmanRuns(100), unitInputs(5)+"[model]\nkind = 'gp'\n"
	decision, err := timeDecision(ctx, gp, map[string][]byte{"runs.csv": runs}, nil, 5, nil)
	if err == nil {
		err = out.row("gp decision at 100 runs and 5 inputs", decision.seconds, "s")
	}
	if err != nil || runtime.GOOS != "linux" {
		return err
	}
	load, megabytes, err := idle(ctx, gp, runs)
	if err != nil {
		return err
	}
	return errors.Join(out.row("idle daemon's processor time", 100*load, "% of a core"), out.row("idle daemon's memory", megabytes, "MB"))
}

// timePerRun returns a campaign's time per run, less that of the planner. The
// simulator does next to nothing, and what it does counts as overhead.
func timePerRun(ctx context.Context, file string, worker bool) (float64, error) {
	s, err := newSandbox(file + fmt.Sprintf("[design]\ncriterion = 'space-filling'\n[stop]\nruns = %d\n", overheadRuns))
	if err != nil {
		return 0, err
	}
	defer s.remove()
	if worker {
		_, stop, err := s.background(ctx, "worker")
		if err != nil {
			return 0, err
		}
		defer stop()
	}
	m, err := s.run(ctx, "", "run", "--verbose")
	if err != nil {
		return 0, err
	}
	done := 0
	for line := range bytes.Lines(m.stderr) {
		var entry struct {
			Level, Message string
			Seconds        float64
		}
		switch err := json.Unmarshal(line, &entry); {
		case err != nil:
			return 0, err
		case entry.Level == "debug": // the planner's
			m.seconds -= entry.Seconds
		case entry.Message == "run done":
			done++
		}
	}
	if done != overheadRuns {
		return 0, fmt.Errorf("only %d of %d runs were done:\n%.2000s", done, overheadRuns, m.stderr)
	}
	return m.seconds / overheadRuns, nil
}

// background starts codriver, and returns the function that ends it.
func (s *sandbox) background(ctx context.Context, args ...string) (pid int, stop func(), err error) {
	ctx, cancel := context.WithCancel(ctx)
	cmd := s.command(ctx, "", args...)
	if err := cmd.Start(); err != nil {
		cancel()
		return 0, nil, err
	}
	return cmd.Process.Pid, func() {
		cancel()
		_ = cmd.Wait()
	}, nil
}

// idle measures a daemon that has fitted its runs and waits for the next one.
func idle(ctx context.Context, file string, runs []byte) (load, megabytes float64, err error) {
	s, err := newSandbox(file + "[executor]\nkind = 'directory'\n[stop]\nruns = 200\n")
	if err != nil {
		return 0, 0, err
	}
	defer s.remove()
	if err := s.write("runs.csv", runs); err != nil {
		return 0, 0, err
	}
	if _, err := s.run(ctx, "", "import", "runs.csv"); err != nil {
		return 0, 0, err
	}
	pid, stop, err := s.background(ctx, "run")
	if err != nil {
		return 0, 0, err
	}
	defer stop()
	var seconds [2]float64
	for i, wait := range []time.Duration{3 * time.Second, idleTime} {
		select {
		case <-ctx.Done():
			return 0, 0, ctx.Err()
		case <-time.After(wait):
		}
		used, resident, err := usage(pid)
		if err != nil {
			return 0, 0, err
		}
		seconds[i], megabytes = used, max(megabytes, resident)
	}
	return (seconds[1] - seconds[0]) / idleTime.Seconds(), megabytes, nil
}

// usage returns a live process's processor time and resident memory, as proc(5) has them.
func usage(pid int) (seconds, megabytes float64, err error) {
	const ticksPerSecond = 100
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return 0, 0, err
	}
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	if len(fields) < 22 || fields[0] == "Z" {
		return 0, 0, errors.New("the daemon has ended")
	}
	var user, system, pages float64
	_, err = fmt.Sscan(fields[11]+" "+fields[12]+" "+fields[21], &user, &system, &pages)
	return (user + system) / ticksPerSecond, pages * float64(os.Getpagesize()) / 1e6, err
}

// friedmanRuns returns a table of Friedman's (1991) function of five inputs.
func friedmanRuns(count int) []byte {
	random := rand.New(rand.NewPCG(1, 1))
	text := []byte("x1,x2,x3,x4,x5,y\n")
	for range count {
		var x [5]float64
		for i := range x {
			x[i] = random.Float64()
			text = fmt.Appendf(text, "%v,", x[i])
		}
		text = fmt.Appendln(text, 10*math.Sin(math.Pi*x[0]*x[1])+20*(x[2]-0.5)*(x[2]-0.5)+10*x[3]+5*x[4])
	}
	return text
}
