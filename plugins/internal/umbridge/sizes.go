package umbridge

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/codriver-sim/codriver/internal/durable"
	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

const (
	// infoTimeout bounds the question for the models, which every server answers itself.
	infoTimeout = time.Minute
	// sizesTimeout is long, since the HPC load balancer submits a job for each question.
	sizesTimeout = 48 * time.Hour
	// A worker that asks for the sizes shows so every askingInterval, and the others wait for it.
	askingInterval, askingSilence = 500 * time.Millisecond, 10 * time.Second
)

type answers struct {
	Models                  []string
	InputSizes, OutputSizes []int
}

func (a *answers) ask(ctx context.Context, job rundir.Job, route string, limit time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	body, err := ask(ctx, job.Simulator, route, nil)
	if err == nil && json.Unmarshal(body, a) != nil {
		err = fmt.Errorf("%s is no UM-Bridge server: /%s gave %.100q", job.Simulator.UMBridge.URL, route, body)
	}
	return err
}

// checkModel returns an error unless the server is there, and has the model.
func checkModel(ctx context.Context, job rundir.Job) error {
	var a answers
	err := a.ask(ctx, job, "Info", infoTimeout)
	if server := job.Simulator.UMBridge; err == nil && !slices.Contains(a.Models, server.Model) {
		return fmt.Errorf("%s has no model %q; it has %q", server.URL, server.Model, a.Models)
	}
	return err
}

// Probe returns an error unless the server has a model that fits the job.
func Probe(ctx context.Context, job rundir.Job) error {
	err := checkModel(ctx, job)
	if err == nil {
		_, err = askSizes(ctx, job)
	}
	return err
}

// askSizes returns the lengths of the model's input vectors, if it fits the job.
func askSizes(ctx context.Context, job rundir.Job) ([]int, error) {
	var a answers
	for _, route := range []string{"InputSizes", "OutputSizes"} {
		if err := a.ask(ctx, job, route, sizesTimeout); err != nil {
			return nil, err
		}
	}
	values := countValues(job.Outputs)
	if sum(a.InputSizes) != len(job.Inputs) || sum(a.OutputSizes) != values {
		return nil, fmt.Errorf("the model %q has the input sizes %v and the output sizes %v, "+
			"and the campaign has %d inputs and %d output values; make them agree",
			job.Simulator.UMBridge.Model, a.InputSizes, a.OutputSizes, len(job.Inputs), values)
	}
	return a.InputSizes, nil
}

// sum is negative if any size is.
func sum(sizes []int) (total int) {
	for _, size := range sizes {
		total += size
		if size < 0 || total < 0 {
			return -1
		}
	}
	return total
}

// sizesFile returns the path of the sizes that some worker has been told. It also shows that
// the server has been there.
func sizesFile(call adapter.Call) string {
	job := call.Job
	question, _ := json.Marshal([]any{job.Simulator.UMBridge, job.Simulator.Options, len(job.Inputs), countValues(job.Outputs)})
	digest := sha256.Sum256(question)
	return filepath.Join(notesDir(call), fmt.Sprintf("sizes-%x.json", digest[:8]))
}

func knownSizes(call adapter.Call) (sizes []int) {
	text, _ := os.ReadFile(sizesFile(call))
	if json.Unmarshal(text, &sizes) != nil || sum(sizes) != len(call.Job.Inputs) {
		return nil
	}
	return sizes
}

// learnSizes asks for the sizes, unless another worker does.
func learnSizes(ctx context.Context, call adapter.Call) ([]int, error) {
	call.Progress(rundir.Progress{Message: "waiting for the server to give the model's sizes"})
	defer call.Progress(rundir.Progress{})
	asking := sizesFile(call) + ".asking"
	_ = os.MkdirAll(notesDir(call), 0o777) // without the files, each worker asks for itself
	shown, shownAt := "", time.Now()
	for errors.Is(durable.CreateFile(asking, nil), fs.ErrExist) && time.Since(shownAt) < askingSilence && ctx.Err() == nil {
		time.Sleep(turnInterval)
		if text, _ := os.ReadFile(asking); string(text) != shown {
			shown, shownAt = string(text), time.Now()
		}
	}
	defer showAsking(asking)()
	if sizes := knownSizes(call); sizes != nil {
		return sizes, nil
	}
	sizes, err := askSizes(ctx, call.Job)
	if text, _ := json.Marshal(sizes); err == nil {
		_ = durable.ReplaceFile(sizesFile(call), text)
	}
	return sizes, err
}

// showAsking keeps a file changing, and removes it at the end.
func showAsking(path string) (end func()) {
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		defer os.Remove(path)
		for beat := 1; ; beat++ {
			select {
			case <-stop:
				return
			case <-time.After(askingInterval):
				_ = os.WriteFile(path, fmt.Append(nil, beat), 0o666)
			}
		}
	}()
	return func() {
		close(stop)
		<-stopped
	}
}
