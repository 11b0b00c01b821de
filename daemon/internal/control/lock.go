// Package control lets commands reach a campaign: through the daemon's private
// Unix socket if one runs here, through files if it runs on another machine, and
// otherwise by opening the store for a moment.
package control

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
)

const (
	lockName   = "daemon.lock"
	socketName = "control.sock"
	// lockWait lets a daemon that was killed a moment ago finish dying.
	lockWait = 300 * time.Millisecond
)

// ErrRunning means that the campaign has a daemon.
var ErrRunning = errors.New("a daemon is already running this campaign")

// A holder is the content of the lock file. It says where the daemon is, and
// only the lock itself says whether it lives.
type holder struct {
	Host   string `json:"host"`
	PID    int    `json:"pid"`
	Socket string `json:"socket,omitempty"` // if not beside the lock
	// File identifies the lock file, so that a copy of the campaign's folder
	// does not lead to the daemon of the original.
	File uint64 `json:"file"`
}

func readHolder(place campaign.Place) (h holder) {
	file, err := os.Open(place.PrivateFile(lockName))
	if err != nil {
		return holder{}
	}
	defer file.Close()
	if json.NewDecoder(file).Decode(&h) != nil || h.File != fileID(file) {
		return holder{}
	}
	return h
}

func fileID(file *os.File) uint64 {
	var stat syscall.Stat_t
	_ = syscall.Fstat(int(file.Fd()), &stat)
	return stat.Ino
}

// takeLock takes the daemon's lock. It is apart from the store's, which any
// command may hold for a moment.
func takeLock(place campaign.Place) (*os.File, error) {
	path := place.PrivateFile(lockName)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, err
	}
	// The folder's mode is what keeps other users from the socket.
	if err := os.Chmod(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	for deadline := time.Now().Add(lockWait); ; time.Sleep(10 * time.Millisecond) {
		err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		switch {
		case err == nil:
			return file, nil
		case !errors.Is(err, syscall.EWOULDBLOCK):
			err = fmt.Errorf("cannot lock %s: %w; set state_dir to a folder on a local disk", path, err)
		case time.Now().Before(deadline):
			continue
		default:
			h := readHolder(place)
			err = fmt.Errorf("%w (process %d on %s); see it with codriver status, or end it with codriver stop", ErrRunning, h.PID, h.Host)
		}
		_ = file.Close()
		return nil, err
	}
}
