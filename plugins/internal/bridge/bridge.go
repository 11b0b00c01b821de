// Package bridge is the bundled go-plugin that keeps a C++, Python or MATLAB
// process alive between runs. docs/protocols.md describes its protocol.
//
// The two talk through files in a private folder. That is the one channel that
// MATLAB and Octave both have, and a simulator's printing cannot disturb it.
//
// The bridge lives and dies with the foreign process. So the worker's care for a
// plugin covers both: a restart after a crash or a time-out, and the end of the
// whole process tree.
package bridge

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/hashicorp/go-plugin"

	"github.com/codriver-sim/codriver/internal/protocol"
	"github.com/codriver-sim/codriver/plugins/internal/guardian"
)

// Subcommand is the first argument with which this program must call Main.
const Subcommand = "bridge"

// MatlabFlag and a function's name take the place of a command line.
const MatlabFlag = "--matlab"

// exitWait is how long the foreign process may take to exit when asked.
const exitWait = 3 * time.Second

type bridge struct {
	protocol.UnimplementedSimulatorServer
	dir      string
	requests int
}

// Main starts the foreign process, and serves it as a plugin once it is ready.
func Main(args []string) error {
	// The guardian removes the socket's folder, however the bridge ends.
	dir := os.Getenv(plugin.EnvUnixSocketDir)
	if dir == "" || len(args) == 0 {
		return errors.New("only a worker can start the bridge")
	}
	b := &bridge{dir: dir}
	env := append(os.Environ(), "CODRIVER_BRIDGE="+dir)
	if len(args) == 2 && args[0] == MatlabFlag {
		var err error
		env = append(env, "CODRIVER_FUNCTION="+args[1])
		if args, err = matlabCommand(dir); err != nil {
			return err
		}
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = env, os.Stdout, os.Stderr
	if err := cmd.Start(); err != nil {
		return guardian.Explain(args[0], err)
	}
	go func() {
		_ = cmd.Wait()
		b.follow(cmd)
	}()
	if err := b.await(context.Background(), "ready", func() {}); err != nil {
		return err
	}
	protocol.Serve(b)

	// An empty request asks the process to exit, and the bridge follows it.
	err := b.send(nil)
	time.Sleep(exitWait)
	return err
}

// follow ends the bridge as the foreign process has ended. A signal becomes the
// status that a shell would give.
func (b *bridge) follow(cmd *exec.Cmd) {
	status, _ := cmd.ProcessState.Sys().(syscall.WaitStatus)
	switch {
	case status.Signaled():
		os.Exit(128 + int(status.Signal()))
	case status.ExitStatus() == 0 && !b.has("ready"):
		fmt.Fprintf(os.Stderr, "%s exited without serving. It should call the SDK's serve; an ordinary program goes under simulator.command.\n", cmd.Args[0])
		os.Exit(1)
	}
	os.Exit(status.ExitStatus())
}

func (b *bridge) path(name string) string { return filepath.Join(b.dir, name) }

func (b *bridge) has(name string) bool {
	_, err := os.Stat(b.path(name))
	return err == nil
}

// await polls for a file, quickly at first and then 20 times a second.
func (b *bridge) await(ctx context.Context, name string, meanwhile func()) error {
	for began := time.Now(); !b.has(name); meanwhile() {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(min(time.Millisecond+time.Since(began)/10, 50*time.Millisecond)):
		}
	}
	return nil
}

func (b *bridge) send(request []byte) error {
	b.requests++
	if err := os.WriteFile(b.path("request.tmp"), request, 0o600); err != nil {
		return err
	}
	return os.Rename(b.path("request.tmp"), b.path(fmt.Sprint("request-", b.requests)))
}

func (b *bridge) Evaluate(request *protocol.EvaluateRequest, stream protocol.Simulator_EvaluateServer) error {
	if err := b.send(encodeRequest(request)); err != nil {
		return err
	}
	done, shown := fmt.Sprint("done-", b.requests), ""
	defer func() {
		for _, name := range []string{fmt.Sprint("request-", b.requests), done, "response", "progress"} {
			_ = os.Remove(b.path(name))
		}
	}()
	err := b.await(stream.Context(), done, func() {
		// Only a whole line counts, since the file is written in place.
		if text, _ := os.ReadFile(b.path("progress")); string(text) != shown && strings.HasSuffix(string(text), "\n") {
			shown = string(text)
			number, message, _ := strings.Cut(strings.TrimSpace(shown), " ")
			fraction, _ := strconv.ParseFloat(number, 64)
			_ = stream.Send(protocol.NewProgress(fraction, message))
		}
	})
	if err != nil {
		return err
	}
	response, err := os.ReadFile(b.path("response"))
	if err != nil {
		return err
	}
	return stream.Send(decodeResponse(response, request.GetOutputs()))
}

func encodeRequest(request *protocol.EvaluateRequest) []byte {
	data := newRecord("run", "number", float64(request.GetRun())).appendTo(nil)
	data = newRecord("run", "seed", float64(request.GetSeed())).appendTo(data)
	data = newRecord("run", "dir", request.GetDir()).appendTo(data)
	for _, name := range slices.Sorted(maps.Keys(request.GetInputs())) {
		value := request.GetInputs()[name]
		r := newRecord("input", name, value.Plain())
		r.integer = value.GetInteger()
		data = r.appendTo(data)
	}
	options := request.GetOptions().AsMap()
	for _, name := range slices.Sorted(maps.Keys(options)) {
		data = newRecord("option", name, options[name]).appendTo(data)
	}
	return data
}

func decodeResponse(data []byte, wanted []string) *protocol.EvaluateResponse {
	records, err := parseRecords(data)
	if err != nil {
		return protocol.NewFailure(err.Error(), false)
	}
	outputs := map[string]*protocol.Array{}
	for _, r := range records {
		switch {
		case r.section == "failed" || r.section == "busy":
			return protocol.NewFailure(r.text, r.section == "busy")
		case r.section == "output" && r.isText && slices.Contains(wanted, r.name):
			return protocol.NewFailure(fmt.Sprintf("the output %q is %.100s, and should be real numbers", r.name, r.text), false)
		case r.section == "output":
			outputs[strings.ToValidUTF8(r.name, "?")] = protocol.NewArray(r.shape, r.numbers)
		}
	}
	return protocol.NewResult(outputs)
}
