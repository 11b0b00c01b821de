// Package umbridge is the adapter for a model that is served over UM-Bridge 1.0.
//
// The campaign's inputs, in order, fill the model's input vectors, and its
// output vectors fill the campaign's outputs.
package umbridge

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

const (
	// firstWait is how long a server that has never answered may take to come up.
	firstWait       = 5 * time.Second
	maxResponseSize = 1 << 30
)

// errUnreachable is a call that got no answer from the model.
var errUnreachable = errors.New("the UM-Bridge server does not answer")

// errInvalidInput is how a server refuses vectors of the wrong sizes, among other things.
var errInvalidInput = errors.New("the server reported InvalidInput")

// An Adapter calls one model.
type Adapter struct {
	inputSizes []int
	answered   bool // the server has been there
	turn       turn // of the present call, if it has a time-out
}

// Close has nothing to do.
func (*Adapter) Close() {}

// Prepare checks that the server has the model, with the campaign's sizes. A
// server that was there before is waited for, as a licence is.
func (a *Adapter) Prepare(ctx context.Context, call adapter.Call) error {
	a.inputSizes, a.turn = knownSizes(call), turn{}
	for deadline := time.Now().Add(firstWait); ; {
		err := checkModel(ctx, call.Job)
		if err == nil && a.inputSizes == nil {
			a.inputSizes, err = learnSizes(ctx, call)
			a.answered = true
		}
		switch {
		case errors.Is(err, errUnreachable) && (a.answered || a.inputSizes != nil):
			return adapter.Blameless(rundir.Busy, err)
		case !errors.Is(err, errUnreachable) || time.Now().After(deadline) || ctx.Err() != nil:
			return err
		}
		time.Sleep(250 * time.Millisecond)
	}
}

// Evaluate makes one call. When the context ends it hangs up, which is all that
// the protocol allows.
func (a *Adapter) Evaluate(ctx context.Context, call adapter.Call) (map[string]field.Value, error) {
	var vectors [][]any
	inputs := call.Job.Inputs
	for _, size := range a.inputSizes {
		vector := make([]any, size)
		for i := range vector {
			vector[i] = inputs[i].Value
		}
		vectors, inputs = append(vectors, vector), inputs[size:]
	}
	body, err := ask(ctx, call.Job.Simulator, "Evaluate", vectors)
	if ctx.Err() == nil {
		a.turn.end()
	}
	switch {
	case errors.Is(err, errUnreachable):
		return nil, adapter.Blameless(rundir.Lost, err)
	case errors.Is(err, errInvalidInput):
		return nil, recheck(ctx, call, err)
	case err != nil:
		return nil, err
	}
	outputs, err := parseAnswer(body, call.Job.Outputs)
	if err != nil && wrongCount(body, call.Job.Outputs) {
		err = recheck(ctx, call, err)
	}
	return outputs, err
}

// recheck asks for the sizes again after an error that other sizes would explain. If the
// server has been started with another model, the input is not at fault.
func recheck(ctx context.Context, call adapter.Call, cause error) error {
	sizes, err := askSizes(ctx, call.Job)
	switch {
	case errors.Is(err, errUnreachable) || (err == nil && slices.Equal(sizes, knownSizes(call))):
		return cause
	case err == nil:
		err = errors.New("the model's sizes have changed")
	}
	_ = os.Remove(sizesFile(call))
	return adapter.Blameless(rundir.Unstartable, err)
}

// ask returns the body of a good answer. Servers label JSON as plain text, so
// the content type is ignored.
func ask(ctx context.Context, simulator rundir.Simulator, route string, input [][]any) ([]byte, error) {
	method, question := http.MethodPost, map[string]any{"name": simulator.UMBridge.Model, "config": map[string]any{}}
	if simulator.Options != nil {
		question["config"] = simulator.Options
	}
	if input != nil {
		question["input"] = input
	}
	text, err := json.Marshal(question)
	if err != nil {
		return nil, err
	} else if route == "Info" {
		method, text = http.MethodGet, nil
	}
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(simulator.UMBridge.URL, "/")+"/"+route, bytes.NewReader(text))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Close = true // a connection kept for hours would be found dead in mid-run
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errUnreachable, err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxResponseSize))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errUnreachable, err)
	}
	return body, judge(response, body)
}

func judge(response *http.Response, body []byte) error {
	var refusal struct {
		Error *struct{ Type, Message string }
	}
	switch code := response.StatusCode; {
	case code == http.StatusTooManyRequests || code == http.StatusServiceUnavailable:
		return adapter.Blameless(rundir.Busy, fmt.Errorf("the server answered %s", response.Status))
	case code == http.StatusBadGateway || code == http.StatusGatewayTimeout:
		return fmt.Errorf("%w: %s", errUnreachable, response.Status)
	case len(body) < 1<<20 && json.Unmarshal(body, &refusal) == nil && refusal.Error != nil:
		err := fmt.Errorf("the server reported %s: %s", refusal.Error.Type, refusal.Error.Message)
		switch refusal.Error.Type {
		case "ModelNotFound", "UnsupportedFeature":
			return adapter.Blameless(rundir.Unstartable, err)
		case "InvalidInput":
			return fmt.Errorf("%w: %s", errInvalidInput, refusal.Error.Message)
		}
		return err
	case code != http.StatusOK:
		return fmt.Errorf("the server answered %s: %.300s", response.Status, body)
	}
	return nil
}
