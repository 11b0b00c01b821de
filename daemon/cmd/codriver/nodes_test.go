package main_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/codriver-sim/codriver/internal/crashpoint"
)

// onNode starts codriver on another login node: in a mount namespace that has a disk of its own
// at localdisk. A far node also has a name and a kernel's id of its own, so that no lock tells of it.
func (c *campaign) onNode(name string, far bool, args ...string) *process {
	c.t.Helper()
	need(c.t, "unshare")
	needRoot(c.t)
	script := `mkdir -p localdisk "$0" && mount --bind "$0" localdisk`
	if far {
		script += ` && hostname "$0" && echo "$0" >"$0/id" && mount --bind "$0/id" /proc/sys/kernel/random/boot_id`
	}
	cmd := exec.Command("unshare", append([]string{"-m", "-u", "sh", "-c", script + ` && exec "$@"`, name, filepath.Join(binDir, "codriver")}, args...)...)
	cmd.Env = append(os.Environ(), c.env...)
	return c.spawn(cmd)
}

func TestTwoLoginNodes(t *testing.T) {
	t.Parallel()
	s := newCluster(t, 300)
	c := siteCase(t, "two-login-nodes", s.conf())
	c.edit("parallel = 3", "parallel = 3\nlease = '5s'")
	started := func(folder string) func() bool {
		return func() bool { return c.read("runs/"+folder+"/inputs.json") != "" }
	}

	first := c.onNode("login1", true, "run")
	c.await("the fourth run", started("000004"))
	if status := c.onNode("login2", true, "status").expect(0).stdout.String(); !strings.Contains(status, "running, with the daemon on login1") ||
		strings.Contains(status, " 0 done") {
		t.Error(status)
	}
	c.onNode("login2", true, "run").expect(2, "already running", "on login1")
	c.onNode("login2", true, "stop").expect(0, "The daemon on login1 has stopped")
	first.expect(0)

	t.Log("a node stands still, and the other takes over")
	second := c.onNode("login2", true, "run")
	c.await("the twelfth run", started("000012"))
	_ = second.cmd.Process.Signal(syscall.SIGSTOP)
	first = c.onNode("login1", true, "run")
	c.await("the takeover", func() bool { return strings.Contains(first.stderr.String(), "daemon started") })
	_ = second.cmd.Process.Signal(syscall.SIGCONT)
	second.expect(1, "another daemon has taken the campaign over")
	first.expect(0)
	if here, there := c.onNode("login1", true, "runs").expect(0), c.onNode("login2", true, "runs").expect(0); here.stdout.String() != there.stdout.String() ||
		strings.Count(here.stdout.String(), "done") != 40 {
		t.Errorf("the nodes should have the same 40 runs:\n%s\n%s", &here.stdout, &there.stdout)
	}
}

func TestTwoDaemonsStartedAtOnceNeverBothRun(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, "state_dir = 'localdisk'\n"+variables+"[executor]\nkind = 'directory'\n[stop]\nruns = 5")
	for round := range 50 {
		far := round%10 == 9
		daemons := []*process{c.onNode("login1", far, "run"), c.onNode("login2", far, "run")}
		c.await("one to give way", func() bool { return daemons[0].ended() || daemons[1].ended() })
		if daemons[0].ended() {
			daemons[0], daemons[1] = daemons[1], daemons[0]
		}
		if refused := daemons[1].expect(2, "already running"); strings.Contains(refused.stderr.String(), "daemon started") {
			t.Fatalf("round %d: both ran", round)
		}
		c.await("the other to run", func() bool { return strings.Contains(daemons[0].stderr.String(), "daemon started") })
		daemons[0].signal(map[bool]syscall.Signal{true: syscall.SIGKILL, false: syscall.SIGTERM}[round%10 < 5])
	}
}

// One store has an input that was never published, and the other gives its number away.
func TestAStoreThatWasLeftBehindFollowsTheFolders(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[model]\nkind = 'gp'\n[stop]\nruns = 3")
	c.write("campaign.toml", "state_dir = 'first'\nseed = 1\n"+c.read("campaign.toml"))
	c.start(fmt.Sprintf("%s=%s:2", crashpoint.Variable, crashpoint.IntentCommitted), "run").expect(-1)
	c.edit("'first'\nseed = 1", "'second'\nseed = 2")
	c.do("run")
	want := c.do("runs")
	c.edit("'second'", "'first'")
	c.do("run")
	if got := c.do("runs"); got != want {
		t.Errorf("the first store has\n%s\nand the second\n%s", got, want)
	}
}

func TestHalfMadeFoldersDoNotBlockAStart(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[model]\nkind = 'gp'\n[stop]\nruns = 4")
	c.start(fmt.Sprintf("%s=%s:2", crashpoint.Variable, crashpoint.FolderPublished), "run").expect(-1)
	c.write("runs/000002/.codriver-job.json", `{"format": 1, "ru`)
	for _, folder := range []string{"runs/000003", "runs/.000004"} {
		if err := os.Mkdir(c.path(folder), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	c.write("runs/000003/inputs.json", "{}")
	c.start("run").expect(0, "half made")
	c.expectOneAttemptEach(4)
}
