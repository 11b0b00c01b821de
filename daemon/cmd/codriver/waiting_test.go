package main_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// No machine ends this fit before the test ends it.
func TestSlowFitIsShown(t *testing.T) {
	t.Parallel()
	need(t, "script")
	c := byRoute(t, "command", "[model]\nkind = 'dgp'\nsweeps = 1000000\n[stop]\nruns = 200\n")
	table, random := "x1,x2,y,z\n", rand.New(rand.NewPCG(1, 1))
	for range 150 {
		a, b := random.Float64(), random.Float64()
		table += fmt.Sprintf("%v,%v,%v,%v\n", a, b, math.Sin(6*a)+b, a*b)
	}
	c.write("runs.csv", table)
	c.do("import", "runs.csv")

	const notice = "fitting the surrogate to 150 runs"
	daemon := c.start("GOMAXPROCS=1", "run")
	c.await("the log's notice", func() bool { return strings.Contains(daemon.stderr.String(), notice) })
	c.await("status to show it", func() bool { return strings.Contains(c.do("status"), notice) })
	daemon.signal(syscall.SIGTERM)

	for _, command := range []string{"run", "suggest", "analyze", "predict --at runs.csv"} {
		terminal := exec.Command("script", "-qfc", `exec "$CODRIVER" `+command, "/dev/null")
		terminal.Env = append(os.Environ(), "GOMAXPROCS=1", "CODRIVER="+filepath.Join(binDir, "codriver"))
		p := c.spawn(terminal)
		c.await(command+" to show it on a terminal", func() bool { return strings.Contains(p.stdout.String(), notice+", for") })
		p.signal(syscall.SIGTERM)
	}
}
