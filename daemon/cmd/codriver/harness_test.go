package main_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// These tests run the real binary, built once, against real simulators.
var binDir string

// patience bounds every wait. It decides no test that passes.
const patience = 3 * time.Minute

// clusters is held while a Slurm starts.
var clusters sync.Mutex

func TestMain(m *testing.M) {
	os.Exit(func() int {
		// Most of these tests wait, rather than compute.
		_ = flag.Set("test.parallel", strconv.Itoa(max(8, runtime.NumCPU())))
		var err error
		if binDir, err = os.MkdirTemp("", "codriver-test-"); err != nil {
			panic(err)
		}
		defer os.RemoveAll(binDir)
		// Under the race detector, the binary is built with it too.
		build := exec.Command("go", "build", fmt.Sprint("-race=", raceDetector), "-o", binDir, ".", "./testdata/plugin", "./testdata/mockscheduler")
		if out, err := build.CombinedOutput(); err != nil {
			fmt.Printf("building: %v\n%s", err, out)
			return 1
		}
		// Workers and guardians are detached, so their races are looked for in files.
		// Without the last option, each process would linger for a second.
		reports := filepath.Join(binDir, "race")
		_ = os.Setenv("GORACE", "log_path="+reports+" atexit_sleep_ms=0")
		code := m.Run()
		races, _ := filepath.Glob(reports + ".*")
		for _, race := range races {
			text, _ := os.ReadFile(race)
			fmt.Printf("%s", text)
			code = 1
		}
		return code
	}())
}

// need skips a test that lacks a tool, except in CI.
func need(t *testing.T, tools ...string) {
	t.Helper()
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil && os.Getenv("CI") != "" {
			t.Fatal(err)
		} else if err != nil {
			t.Skip(err)
		}
	}
}

func needRoot(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 || runtime.GOOS != "linux" {
		need(t, "root on Linux")
	}
}

// An output can be read while it is written.
type output struct {
	mutex sync.Mutex
	text  strings.Builder
}

func (o *output) Write(data []byte) (int, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.text.Write(data)
}

func (o *output) String() string {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.text.String()
}

const variables = `
[[input]]
name = "x1"
min = 0
max = 1
[[input]]
name = "x2"
min = 0
max = 1
[[output]]
name = "y"
[[output]]
name = "z"
`

// script is the shell twin of testdata/plugin. It runs in its run folder.
const script = `
home=${CODRIVER_CAMPAIGN:-../..}
basename "$PWD" >>"$home/starts"
if [ -e "$home/hold" ]; then
	setsid sleep 300 &
	stray=$!
	echo $$ $stray >>"$home/pids"
	while [ -e "$home/hold" ]; do sleep 0.01; done
	kill $stray
fi
[ ! -e "$home/extra.sh" ] || . "$home/extra.sh"
sleep 0.02
tr -d ',}' <inputs.json | LC_ALL=C awk '{ printf "{\"y\": %.17g, \"z\": %.17g}\n", sin(6 * $2) + $4, $2 * $4 }' >outputs.json
`

// server answers a watched directory with the script.
const server = `
while sleep 0.01; do
	for dir in runs/*/; do
		if [ -e "$dir/inputs.json" ] && [ ! -e "$dir/outputs.json" ]; then (cd "$dir" && sh ../../sim.sh); fi
	done
done
`

var routes = []string{"command", "plugin", "directory"}

type campaign struct {
	t   *testing.T
	dir string
	env []string // added for codriver
}

// newCampaign makes a campaign in a folder whose name is awkward on purpose.
func newCampaign(t *testing.T, file string) *campaign {
	t.Helper()
	c := &campaign{t: t, dir: filepath.Join(t.TempDir(), "my café")}
	if err := os.Mkdir(c.dir, 0o777); err != nil {
		t.Fatal(err)
	}
	c.write("campaign.toml", file)
	c.write("sim.sh", script)
	t.Cleanup(func() {
		_ = os.Remove(c.path("hold"))
		c.try("stop", "--cancel")
	})
	return c
}

// byRoute makes a campaign that reaches its simulator by a route. The first
// keys of rest belong to [simulator].
func byRoute(t *testing.T, route, rest string) *campaign {
	t.Helper()
	head := map[string]string{
		"command":   "[executor]\npoll = '20ms'\n[simulator]\ncommand = ['sh', 'sim.sh']\nfiles = ['sim.sh']\n",
		"plugin":    fmt.Sprintf("[executor]\npoll = '20ms'\n[simulator]\nplugin = [%q]\n", filepath.Join(binDir, "plugin")),
		"directory": "[executor]\nkind = 'directory'\n[simulator]\n",
	}[route]
	c := newCampaign(t, variables+head+rest)
	if route == "directory" {
		c.spawn(exec.Command("sh", "-c", server))
	}
	return c
}

func (c *campaign) path(name string) string { return filepath.Join(c.dir, name) }

func (c *campaign) write(name, text string) {
	c.t.Helper()
	if err := os.WriteFile(c.path(name), []byte(text), 0o666); err != nil {
		c.t.Fatal(err)
	}
}

func (c *campaign) remove(name string) {
	c.t.Helper()
	if err := os.RemoveAll(c.path(name)); err != nil {
		c.t.Fatal(err)
	}
}

// read returns a file's text, which is empty if there is no such file.
func (c *campaign) read(name string) string {
	data, _ := os.ReadFile(c.path(name))
	return string(data)
}

func (c *campaign) edit(old, replacement string) {
	c.t.Helper()
	text := c.read("campaign.toml")
	if !strings.Contains(text, old) {
		c.t.Fatalf("the campaign file has no %q", old)
	}
	c.write("campaign.toml", strings.Replace(text, old, replacement, 1))
}

// A process is a child in a process group of its own, which ends with the test.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr output
	done           chan struct{}
}

func (c *campaign) spawn(cmd *exec.Cmd) *process {
	c.t.Helper()
	p := &process{t: c.t, cmd: cmd, done: make(chan struct{})}
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = c.dir, &p.stdout, &p.stderr, time.Second
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Start(); err != nil {
		c.t.Fatal(err)
	}
	go func() {
		defer close(p.done)
		_ = cmd.Wait()
	}()
	c.t.Cleanup(func() {
		if !p.ended() {
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
			<-p.done
		}
	})
	return p
}

// start starts codriver. Leading arguments with "=" are environment variables.
func (c *campaign) start(args ...string) *process {
	c.t.Helper()
	env := append(os.Environ(), c.env...)
	for strings.Contains(args[0], "=") {
		env, args = append(env, args[0]), args[1:]
	}
	cmd := exec.Command(filepath.Join(binDir, "codriver"), args...)
	cmd.Env = env
	return c.spawn(cmd)
}

func (p *process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// wait returns the exit code, which is -1 after a signal.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(patience):
		_ = p.cmd.Process.Signal(syscall.SIGKILL)
		<-p.done
		p.t.Fatalf("%v did not end:\n%s", p.cmd.Args, &p.stderr)
	}
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) signal(signal syscall.Signal) {
	p.t.Helper()
	_ = p.cmd.Process.Signal(signal)
	p.wait()
}

// expect waits for an exit code, and for texts on standard error.
func (p *process) expect(code int, texts ...string) *process {
	p.t.Helper()
	if got := p.wait(); got != code {
		p.t.Fatalf("%v exited with %d, not %d:\n%s", p.cmd.Args, got, code, &p.stderr)
	}
	for _, text := range texts {
		if !strings.Contains(p.stderr.String(), text) {
			p.t.Fatalf("%v did not say %q:\n%s", p.cmd.Args, text, &p.stderr)
		}
	}
	return p
}

// try runs codriver, whatever comes of it.
func (c *campaign) try(args ...string) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, filepath.Join(binDir, "codriver"), args...)
	cmd.Dir, cmd.Env = c.dir, append(os.Environ(), c.env...)
	_ = cmd.Run()
}

// do runs codriver to a successful end, and returns its standard output.
func (c *campaign) do(args ...string) string {
	c.t.Helper()
	return c.start(args...).expect(0).stdout.String()
}

func decode[T any](c *campaign, args ...string) (value T) {
	c.t.Helper()
	if err := json.Unmarshal([]byte(c.do(args...)), &value); err != nil {
		c.t.Fatal(err)
	}
	return value
}

type run struct {
	Run      int
	Status   string
	Inputs   map[string]any
	Outputs  map[string]float64
	Attempts int
	Reason   string
	Origin   string
}

func (c *campaign) runs() []run {
	c.t.Helper()
	return decode[[]run](c, "runs", "--json")
}

type counts struct{ Done, Failed, Running, Queued, Cancelled int }

type status struct {
	State  string
	Reason string
	Daemon bool
	Host   string
	Runs   counts
	Error  map[string]float64
	Open   []struct {
		Folder, Worker, Message string
		Fraction                float64
	}
}

func (c *campaign) status() status {
	c.t.Helper()
	return decode[status](c, "status", "--json")
}

func (c *campaign) expectStatus(state string, want counts) {
	c.t.Helper()
	if got := c.status(); got.State != state || got.Runs != want {
		c.t.Fatalf("the campaign is %s with %+v, and should be %s with %+v\n%s", got.State, got.Runs, state, want, c.do("runs"))
	}
}

func (c *campaign) await(what string, condition func() bool) {
	c.t.Helper()
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// pids returns the processes that simulators have noted.
func (c *campaign) pids(file string) (pids []int) {
	for field := range strings.FieldsSeq(c.read(file)) {
		pid, _ := strconv.Atoi(field)
		pids = append(pids, pid)
	}
	return pids
}

// holding starts a daemon, and waits until so many simulations are held in
// mid-run. Removing the file "hold" lets them go on.
func (c *campaign) holding(simulations int) *process {
	c.t.Helper()
	need(c.t, "setsid")
	c.write("hold", "")
	daemon := c.start("run")
	c.await("simulations to start", func() bool { return len(c.pids("pids")) >= 2*simulations })
	return daemon
}

func gone(pid int) bool {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return errors.Is(syscall.Kill(pid, 0), syscall.ESRCH) || bytes.Contains(stat, []byte(") Z "))
}

func (c *campaign) awaitGone(pids ...int) {
	c.t.Helper()
	if len(pids) == 0 {
		c.t.Fatal("no process was noted")
	}
	for _, pid := range pids {
		c.await(fmt.Sprintf("process %d to end", pid), func() bool { return gone(pid) })
	}
}

// worker returns the process that runs the first open attempt.
func (c *campaign) worker() int {
	c.t.Helper()
	name := c.status().Open[0].Worker
	pid, err := strconv.Atoi(name[strings.LastIndexByte(name, ':')+1:])
	if err != nil {
		c.t.Fatal(err)
	}
	return pid
}
