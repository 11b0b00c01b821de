// Package goplugin is the adapter that calls a simulator over
// hashicorp/go-plugin, and keeps it alive between runs.
package goplugin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/protocol"
	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// An Adapter holds at most one running plugin.
type Adapter struct {
	CampaignDir string
	host        *host
}

// Prepare starts the plugin, unless it is running.
func (a *Adapter) Prepare(ctx context.Context, call adapter.Call) (err error) {
	log := logs{call.Stdout, call.Stderr}
	if a.host != nil && a.host.runner.alive() {
		a.host.runner.redirect(log)
		return nil
	}
	a.drop()
	a.host, err = launch(ctx, a.CampaignDir, call.Job.Simulator, log)
	return err
}

// Evaluate sends the run to the plugin. A plugin that has not answered when
// the context ends is stopped, since nothing else is sure to end its work.
func (a *Adapter) Evaluate(ctx context.Context, call adapter.Call) (map[string]field.Value, error) {
	last, err := a.exchange(ctx, call)
	if err != nil {
		defer a.drop()
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if crash := a.host.crash(); crash != nil {
			return nil, fmt.Errorf("%s died: %w", a.host.name, crash)
		}
		return nil, fmt.Errorf("%s gave no result: %s", a.host.name, status.Convert(err).Message())
	}
	a.host.runner.redirect(logs{io.Discard, io.Discard})
	if failure := last.GetFailure(); failure != nil {
		err := errors.New(cmp.Or(failure.GetReason(), a.host.name+" gave no reason"))
		if failure.GetBusy() {
			err = adapter.Blameless(rundir.Busy, err)
		}
		return nil, err
	}
	arrays := map[string]rundir.Array{}
	for name, wire := range last.GetResult().GetOutputs() {
		array := rundir.Array{Numbers: wire.GetValues()}
		for _, length := range wire.GetShape() {
			array.Shape = append(array.Shape, int(length))
		}
		arrays[name] = array
	}
	return rundir.Collect(a.host.name+"'s result", arrays, call.Job.Outputs)
}

// exchange returns the event that ends the run: a result or a failure.
func (a *Adapter) exchange(ctx context.Context, call adapter.Call) (*protocol.EvaluateResponse, error) {
	options, err := structpb.NewStruct(call.Job.Simulator.Options)
	if err != nil {
		return nil, err
	}
	request := &protocol.EvaluateRequest{
		Run: int64(call.Job.Run), Seed: call.Job.Seed, Dir: call.Folder.Path(),
		Options: options, Inputs: map[string]*protocol.Value{},
	}
	for _, input := range call.Job.Inputs {
		switch value := input.Value.(type) {
		case float64:
			// The protocol's flag is for integer inputs. Only the bridge takes it for choices too.
			integer := input.Integer || (rundir.IsBridged(call.Job.Simulator) && rundir.IsInteger(input))
			request.Inputs[input.Name] = &protocol.Value{Kind: &protocol.Value_Number{Number: value}, Integer: integer}
		case string:
			request.Inputs[input.Name] = &protocol.Value{Kind: &protocol.Value_Text{Text: value}}
		}
	}
	for _, output := range call.Job.Outputs {
		request.Outputs = append(request.Outputs, output.Name)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := a.host.simulator.Evaluate(ctx, request, grpc.MaxCallRecvMsgSize(protocol.MaxMessageSize))
	for err == nil {
		var event *protocol.EvaluateResponse
		event, err = stream.Recv()
		if event.GetResult() != nil || event.GetFailure() != nil {
			return event, nil
		}
		if progress := event.GetProgress(); progress != nil {
			call.Progress(rundir.Progress{Fraction: progress.GetFraction(), Message: progress.GetMessage()})
		}
	}
	return nil, err
}

func (a *Adapter) drop() {
	if a.host != nil {
		a.host.end()
		a.host = nil
	}
}

// Close lets the plugin exit.
func (a *Adapter) Close() {
	if a.host != nil {
		a.host.close()
		a.host = nil
	}
}

// Describe starts a plugin to ask for its inputs and outputs. What the plugin
// prints goes to log.
func Describe(ctx context.Context, campaignDir string, simulator rundir.Simulator, log io.Writer) (*protocol.DescribeResponse, error) {
	options, err := structpb.NewStruct(simulator.Options)
	if err != nil {
		return nil, err
	}
	h, err := launch(ctx, campaignDir, simulator, logs{io.Discard, log})
	if err != nil {
		return nil, err
	}
	defer h.close()
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	response, err := h.simulator.Describe(ctx, &protocol.DescribeRequest{Options: options})
	if err != nil && status.Code(err) != codes.Unimplemented {
		return nil, fmt.Errorf("the plugin could not describe itself: %s", status.Convert(err).Message())
	}
	return response, nil
}
