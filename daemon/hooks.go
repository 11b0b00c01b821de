package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"time"
)

// hookTimeout bounds an on_event command.
const hookTimeout = time.Minute

// hooks runs on_event commands beside the loop, one at a time and in order.
type hooks struct {
	running sync.WaitGroup
	last    chan struct{} // closed when the latest has ended
}

// announce has the user's command told of an event. Whatever a simulator has
// written reaches it only as the value of a variable. Run is 0 for none.
func (d *daemon) announce(event string, run int, reason string) {
	c, previous, done := d.campaign, d.hooks.last, make(chan struct{})
	if len(c.OnEvent) == 0 {
		return
	}
	d.hooks.last = done
	d.hooks.running.Go(func() {
		defer close(done)
		if previous != nil {
			<-previous
		}
		ctx, cancel := context.WithTimeout(context.Background(), hookTimeout)
		defer cancel()
		cmd := exec.CommandContext(ctx, c.OnEvent[0], c.OnEvent[1:]...)
		cmd.Dir, cmd.WaitDelay, cmd.SysProcAttr = c.Dir, time.Second, &syscall.SysProcAttr{Setpgid: true}
		cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
		cmd.Env = append(os.Environ(), "CODRIVER_EVENT="+event, "CODRIVER_CAMPAIGN="+c.Dir, "CODRIVER_NAME="+c.Name,
			"CODRIVER_REASON="+strings.ReplaceAll(reason, "\x00", ""))
		if run > 0 {
			cmd.Env = append(cmd.Env, fmt.Sprint("CODRIVER_RUN=", run))
		}
		if output, err := cmd.CombinedOutput(); err != nil && !errors.Is(err, exec.ErrWaitDelay) {
			d.Log.Warn().Err(err).Str("event", event).Str("output", fmt.Sprintf("%.500s", output)).Msg("the on_event command failed")
		}
	})
}
