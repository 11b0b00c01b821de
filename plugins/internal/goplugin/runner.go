package goplugin

import (
	"bytes"
	"context"
	"io"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/guardian"
)

// A runner starts a plugin for go-plugin, under a guardian. go-plugin sees only
// the handshake; all other output goes through the pumps to the run's logs.
type runner struct {
	spec     guardian.Spec
	abort    <-chan struct{} // ends a start that is still under way
	started  chan struct{}   // closed once it no longer can
	stopped  atomic.Bool     // the plugin did not end by itself
	log      logs
	stopping sync.Mutex
	launcher *adapter.Launcher
	process  *guardian.Process

	handshake       *io.PipeReader
	handshakeWriter *io.PipeWriter
}

// A writerFunc lets go-plugin's own output stream, which a plugin that does not
// use the SDK may print to, reach a pump that does not exist yet.
type writerFunc func([]byte) (int, error)

func (w writerFunc) Write(data []byte) (int, error) { return w(data) }

// logs are where a plugin's output goes.
type logs struct{ stdout, stderr io.Writer }

func (r *runner) Start(context.Context) (err error) {
	r.handshake, r.handshakeWriter = io.Pipe()
	if r.launcher, err = adapter.NewLauncher(&handshakeFilter{log: r.log.stdout, found: r.handshakeWriter}, r.log.stderr); err != nil {
		return err
	}
	if r.process, err = r.launcher.Start(r.spec); err != nil {
		return err
	}
	go func() {
		select {
		case <-r.abort:
			r.stop()
		case <-r.started:
		case <-r.process.Done():
		}
		<-r.process.Done()
		_ = r.handshakeWriter.Close()
	}()
	return nil
}

func (r *runner) redirect(to logs) { r.launcher.Redirect(to.stdout, to.stderr) }

// end stops the plugin's processes, and flushes their output.
func (r *runner) end() {
	r.stop()
	if r.launcher != nil {
		r.launcher.Close()
	}
}

func (r *runner) Wait(context.Context) error { return r.process.Wait() }

func (r *runner) Kill(context.Context) error {
	r.stop()
	return nil
}

func (r *runner) alive() bool {
	select {
	case <-r.process.Done():
		return false
	default:
		return true
	}
}

func (r *runner) stop() {
	r.stopping.Lock() // go-plugin may ask at the same time as the worker
	defer r.stopping.Unlock()
	if r.process != nil && r.alive() {
		r.stopped.Store(true)
		r.process.Stop()
	}
}

func (r *runner) ID() string {
	if r.process == nil {
		return ""
	}
	return strconv.Itoa(r.process.PID)
}

func (r *runner) Name() string                  { return r.spec.Args[0] }
func (r *runner) Stdout() io.ReadCloser         { return r.handshake }
func (*runner) Stderr() io.ReadCloser           { return io.NopCloser(strings.NewReader("")) }
func (*runner) Diagnose(context.Context) string { return "" }

func (*runner) PluginToHost(network, address string) (string, string, error) {
	return network, address, nil
}

func (*runner) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}

// handshakeLine also matches after a banner that lacks its line end.
var handshakeLine = regexp.MustCompile(`\d\|\d+\|(unix|tcp)\|.*\n`)

// A handshakeFilter picks go-plugin's handshake out of whatever else a plugin
// prints as it starts, such as a library's banner.
type handshakeFilter struct {
	log     io.Writer
	found   io.Writer // nil once the handshake has passed
	pending []byte
}

func (f *handshakeFilter) Write(data []byte) (int, error) {
	const longestHandshake = 4096
	f.pending = append(f.pending, data...)
	if at := handshakeLine.FindIndex(f.pending); at != nil && f.found != nil {
		_, _ = f.found.Write(f.pending[at[0]:at[1]])
		f.found, f.pending = nil, append(f.pending[:at[0]], f.pending[at[1]:]...)
	}
	safe := len(f.pending)
	if f.found != nil {
		safe = max(bytes.LastIndexByte(f.pending, '\n')+1, len(f.pending)-longestHandshake)
	}
	_, err := f.log.Write(f.pending[:safe])
	f.pending = f.pending[safe:]
	return len(data), err
}
