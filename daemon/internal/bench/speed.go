package bench

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

//go:embed workloads deepgp.R
var embedded embed.FS

type workload struct {
	name          string
	inputs        int
	sweeps, draws int
}

var workloads = []workload{{"small", 2, 1000, 100}, {"medium", 3, 1000, 100}, {"large", 7, 100, 10}}

// SpeedOptions say how to run Speed.
type SpeedOptions struct {
	Cores, Repeats int
	Peer           bool // also time an installed R package deepgp
}

// Speed times one decision by a two-layer deep GP on each workload: a cold fit
// with gaussian kernels, and then ALC over a table of candidates.
func Speed(ctx context.Context, w io.Writer, options SpeedOptions) error {
	header := []string{"workload", "cores", "seconds", "megabytes"}
	if options.Peer {
		header = append(header, "deepgp_seconds", "ratio")
	}
	out := newReport(w, header...)
	for _, load := range workloads {
		file := unitInputs(load.inputs) + fmt.Sprintf(`
[model]
kind = "dgp"
layers = 2
kernel = "gaussian"
nugget = 1e-6
sweeps = %d
draws = %d
[design]
criterion = "alc"
candidates = "candidates.csv"
`, load.sweeps, load.draws)
		ours, err := timeDecision(ctx, file, load.files(), []string{fmt.Sprint("GOMAXPROCS=", options.Cores)}, options.Repeats, nil)
		if err != nil {
			return err
		}
		row := []any{load.name, options.Cores, ours.seconds, ours.megabytes}
		if options.Peer {
			theirs, err := load.timePeer(ctx)
			if err != nil {
				return err
			}
			row = append(row, theirs, theirs/ours.seconds)
		}
		if err := out.row(row...); err != nil {
			return err
		}
	}
	return nil
}

func (w workload) files() map[string][]byte {
	files := map[string][]byte{}
	for _, name := range []string{"runs.csv", "candidates.csv"} {
		files[name], _ = embedded.ReadFile("workloads/" + w.name + "-" + name)
	}
	return files
}

// timePeer returns the seconds of deepgp's fit and ALC, without R's start-up.
func (w workload) timePeer(ctx context.Context) (float64, error) {
	s, err := newSandbox("")
	if err != nil {
		return 0, err
	}
	defer s.remove()
	s.env = []string{"OPENBLAS_NUM_THREADS=1"}
	files := w.files()
	files["deepgp.R"], _ = embedded.ReadFile("deepgp.R")
	for name, data := range files {
		err = errors.Join(err, s.write(name, data))
	}
	if err != nil {
		return 0, err
	}
	m, err := s.run(ctx, "Rscript", "deepgp.R", "runs.csv", "candidates.csv", strconv.Itoa(w.sweeps), strconv.Itoa(w.draws))
	if err != nil {
		return 0, fmt.Errorf("timing deepgp needs R with that package installed: %w", err)
	}
	table := strings.TrimSpace(string(m.stdout))
	lastRow := table[strings.LastIndexByte(table, '\n')+1:]
	var version string
	var draws, fit, alc float64
	if _, err := fmt.Sscan(strings.ReplaceAll(lastRow, ",", " "), &version, &draws, &fit, &alc); err != nil {
		return 0, fmt.Errorf("reading deepgp's times from %q: %w", m.stdout, err)
	}
	return fit + alc, nil
}
