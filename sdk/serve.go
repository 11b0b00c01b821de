package sdk

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"sync"

	"github.com/codriver-sim/codriver/internal/protocol"
)

// Serve answers codriver's calls until codriver has no more. Call it from main.
func Serve(simulator Simulator) {
	if os.Getenv(protocol.Handshake.MagicCookieKey) != protocol.Handshake.MagicCookieValue {
		fmt.Fprintf(os.Stderr, "This program is a codriver plugin. Name it in a campaign.toml:\n\n"+
			"  [simulator]\n  plugin = [%q]\n\nand try it with: codriver check --try\n", os.Args[0])
		os.Exit(2)
	}
	// go-plugin swaps the standard files for a stream that can deliver a run's
	// last lines after its result. Swapping them back keeps each run's log whole.
	stdout, stderr := os.Stdout, os.Stderr
	restore := sync.OnceFunc(func() { os.Stdout, os.Stderr = stdout, stderr })

	protocol.Serve(&server{simulator: simulator, restoreOutput: restore})
}

type server struct {
	protocol.UnimplementedSimulatorServer
	simulator     Simulator
	restoreOutput func()
}

func (s *server) Describe(_ context.Context, request *protocol.DescribeRequest) (*protocol.DescribeResponse, error) {
	s.restoreOutput()
	response := &protocol.DescribeResponse{}
	if s.simulator.Describe == nil {
		return response, nil
	}
	description, err := s.simulator.Describe(request.GetOptions().AsMap())
	for _, in := range description.Inputs {
		response.Inputs = append(response.Inputs, &protocol.Input{
			Name: in.Name, Unit: in.Unit, Min: in.Min, Max: in.Max, Log: in.Log, Integer: in.Integer, Choices: in.Choices,
		})
	}
	for _, out := range description.Outputs {
		response.Outputs = append(response.Outputs, &protocol.Output{Name: out.Name, Unit: out.Unit, Log: out.Log, Axes: out.Axes})
	}
	for _, axis := range description.Axes {
		response.Axes = append(response.Axes, &protocol.Axis{Name: axis.Name, Unit: axis.Unit, Values: axis.Values, Time: axis.Time, Coordinates: axis.Coordinates})
	}
	return response, err
}

func (s *server) Evaluate(request *protocol.EvaluateRequest, stream protocol.Simulator_EvaluateServer) error {
	s.restoreOutput()
	run := &Run{
		Number: int(request.GetRun()), Seed: request.GetSeed(), Dir: request.GetDir(),
		Options: request.GetOptions().AsMap(), Inputs: map[string]any{}, stream: stream,
	}
	for name, value := range request.GetInputs() {
		run.Inputs[name] = value.Plain()
	}
	outputs, err := s.evaluate(stream.Context(), run)
	run.end()
	if err != nil {
		return stream.Send(protocol.NewFailure(err.Error(), errors.Is(err, ErrBusy)))
	}
	arrays := make(map[string]*protocol.Array, len(outputs))
	for name, array := range outputs {
		arrays[name] = protocol.NewArray(array.Shape, array.Values)
	}
	return stream.Send(protocol.NewResult(arrays))
}

func (s *server) evaluate(ctx context.Context, run *Run) (outputs Outputs, err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case misuse:
			err = fmt.Errorf("%s", cause)
		default:
			fmt.Fprintf(os.Stderr, "panic: %v\n\n%s", cause, debug.Stack())
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return s.simulator.Evaluate(ctx, run)
}
