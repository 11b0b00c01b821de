package main_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

const plain = "[model]\nkind = 'gp'\n[design]\ninitial = 4\n"

func TestEditsApplyToARunningDaemon(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", plain+"[stop]\nruns = 5\n")
	daemon := c.start("run", "--stay")
	rests := func(done int) {
		t.Helper()
		c.await(fmt.Sprint(done, " runs"), func() bool {
			status := c.status()
			return status.Daemon && status.State == "finished" && status.Runs == counts{Done: done}
		})
	}
	rests(5)
	good := c.read("campaign.toml")
	for i, bad := range []string{
		strings.Replace(good, "runs = 5", "runs = 9\nrnus = 1", 1),
		strings.NewReplacer("runs = 5", "runs = 9", `"z"`, `"renamed"`).Replace(good),
		"runs_dir = 'elsewhere'\n" + strings.Replace(good, "runs = 5", "runs = 9", 1),
	} {
		c.write("campaign.toml", bad)
		c.await("the refusal", func() bool { return strings.Count(daemon.stderr.String(), "the edit is ignored") == i+1 })
		rests(5)
	}

	c.write("campaign.toml", strings.NewReplacer("runs = 5", "runs = 9", "min = 0", "min = 0.8", "[executor]", "[executor]\nparallel = 2").Replace(good))
	rests(9)
	for _, run := range c.runs()[5:] {
		if run.Inputs["x1"].(float64) < 0.8 || run.Origin != "alc" {
			t.Errorf("%+v should be within the new bounds, and chosen from the old runs", run)
		}
	}
	if fitted := decode[struct {
		Runs int `json:"error_runs"`
	}](c, "status", "--json"); fitted.Runs != 9 {
		t.Errorf("the last fit had %d runs", fitted.Runs)
	}
	c.do("stop")
	daemon.expect(0, "rnus", "renamed", "cannot change")
}

func TestOnEvent(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "retries = 0\n"+plain+"[stop]\nruns = 3\nfailures = 2\n")
	c.write("campaign.toml", `on_event = ["sh", "-c", 'echo "$CODRIVER_EVENT $CODRIVER_RUN $CODRIVER_REASON" >>events']`+"\n"+c.read("campaign.toml"))
	c.write("extra.sh", `[ $CODRIVER_RUN = 1 ] || { echo '$(touch pwned)' >failed; exit; }`)
	c.start("run").expect(3)
	c.remove("extra.sh")
	c.do("run")
	c.do("run")
	want := "failed 2 $(touch pwned)\nhalted  2 runs in a row have failed (stop.failures): $(touch pwned)\nfinished  the budget is spent (stop.runs)\n"
	if got := c.read("events"); got != want {
		t.Errorf("got:\n%s", got)
	}
}

func TestHousekeeping(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "retries = 0\nlog_limit = '100kB'\nclean = true\nkeep = ['*.vtk', 'sub/*.txt']\n"+plain+"[stop]\nruns = 2\n")
	c.edit(`name = "z"`, `name = "z"`+"\nfrom = { file = 'stdout', pattern = '^(\\d+)$' }")
	c.write("extra.sh", `seq 300000; mkdir -p sub tmp/deep; touch a.vtk core sub/a.txt sub/b.dat tmp/deep/c; ln -s "$home" up; [ $CODRIVER_RUN = 1 ] || exit 1`)
	c.do("run")
	log := c.read("runs/000001/stdout.log")
	if len(log) > 100_000 || !strings.HasPrefix(log, "1\n2\n") || !strings.Contains(log, "dropped output") || c.runs()[0].Outputs["z"] != 300000 {
		t.Errorf("the log should have kept both its ends, in %d bytes", len(log))
	}
	for pattern, want := range map[string]string{
		"000001/[a-z]*": "a.vtk inputs.json outputs.json stderr.log stdout.log sub", "000001/sub/*": "a.txt", "000002/c*": "core",
	} {
		names, _ := filepath.Glob(c.path("runs/" + pattern))
		for i := range names {
			names[i] = filepath.Base(names[i])
		}
		if got := strings.Join(names, " "); got != want || c.read("sim.sh") == "" {
			t.Errorf("%s is %s", pattern, got)
		}
	}
}

func TestSystemdIsNotified(t *testing.T) {
	t.Parallel()
	socket := filepath.Join(binDir, "notify")
	listener, err := net.ListenPacket("unixgram", socket)
	if err != nil {
		t.Fatal(err)
	}
	defer os.Remove(socket)
	defer listener.Close()
	var heard output
	go func() {
		for message := make([]byte, 1000); ; {
			n, _, err := listener.ReadFrom(message)
			if err != nil {
				return
			}
			fmt.Fprintf(&heard, "%s\n", message[:n])
		}
	}()

	c := byRoute(t, "command", plain+"[stop]\nruns = 2\n")
	c.write("extra.sh", `env >>"$home/env"`)
	daemon := c.start("NOTIFY_SOCKET="+socket, "WATCHDOG_USEC=100000", "run", "--stay")
	c.await("the status and the watchdog", func() bool {
		return strings.Contains(heard.String(), "STATUS=finished: 2 done, 0 failed") && strings.Count(heard.String(), "WATCHDOG=1\n") > 3
	})
	daemon.signal(syscall.SIGTERM)
	c.await("the farewell", func() bool { return strings.HasSuffix(heard.String(), "STOPPING=1\n") })
	if env := c.read("env"); !strings.HasPrefix(heard.String(), "READY=1\n") || env == "" || strings.Contains(env, "NOTIFY_SOCKET") || strings.Contains(env, "WATCHDOG") {
		t.Errorf("systemd heard:\n%s\nand the simulator had:\n%s", &heard, env)
	}
}

func TestUnitsAreValid(t *testing.T) {
	t.Parallel()
	need(t, "systemd-analyze")
	for _, scope := range []string{"system", "user"} {
		text, err := os.ReadFile(root + "systemd/" + scope + "/codriver@.service")
		if err != nil {
			t.Fatal(err)
		}
		unit := strings.ReplaceAll(string(text), "/usr/local/bin", binDir)
		// The misspelt twin shows that the check can fail.
		for text, valid := range map[string]bool{unit: true, strings.Replace(unit, "KillMode", "KilMode", 1): false} {
			path := filepath.Join(t.TempDir(), "codriver@blade.service")
			if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
				t.Fatal(err)
			}
			cmd := exec.Command("systemd-analyze", "verify", "--"+scope, "--recursive-errors=no", "--man=no", path)
			cmd.Env = append(os.Environ(), "XDG_RUNTIME_DIR="+filepath.Dir(path))
			if out, err := cmd.CombinedOutput(); (err == nil) != valid {
				t.Errorf("%s unit, valid = %v: %v\n%s", scope, valid, err, out)
			}
		}
	}
}
