package daemon

import (
	"fmt"
	"net"
	"os"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// A notifier talks to systemd. Outside a unit it does nothing.
type notifier struct {
	socket   string
	watchdog <-chan time.Time // nil without a watchdog
	line     string
}

// newNotifier takes systemd's variables out of the environment, so that no
// simulator speaks for the daemon. That is why it keeps the socket's name, and
// does not leave the sending to go-systemd.
func newNotifier() *notifier {
	n := &notifier{socket: os.Getenv("NOTIFY_SOCKET")}
	_ = os.Unsetenv("NOTIFY_SOCKET")
	if interval, _ := systemd.SdWatchdogEnabled(true); interval > 0 {
		n.watchdog = time.Tick(interval / 3)
	}
	return n
}

func (n *notifier) send(message string) {
	if n.socket == "" {
		return
	}
	if connection, err := net.Dial("unixgram", n.socket); err == nil {
		_ = connection.SetDeadline(time.Now().Add(time.Second))
		_, _ = connection.Write([]byte(message))
		_ = connection.Close()
	}
}

func (n *notifier) ready()    { n.send(systemd.SdNotifyReady) }
func (n *notifier) alive()    { n.send(systemd.SdNotifyWatchdog) }
func (n *notifier) stopping() { n.send(systemd.SdNotifyStopping) }

// show sets the line that systemctl status shows.
func (n *notifier) show(status Status) {
	runs := status.Runs
	line := fmt.Sprintf("%s: %d done, %d failed, %d running, %d queued", status.State, runs.Done, runs.Failed, runs.Running, runs.Queued)
	if status.Budget > 0 {
		line += fmt.Sprintf(", of %d", status.Budget)
	}
	if line != n.line {
		n.line = line
		n.send("STATUS=" + line)
	}
}
