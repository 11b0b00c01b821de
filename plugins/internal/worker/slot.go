package worker

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// slotInterval is the time between looks for a free slot. One is free at once, unless a
// cancelled run is still being ended.
const slotInterval = 50 * time.Millisecond

// WithSlot returns a simulator's variables with that of its slot.
func WithSlot(env map[string]string, slot int) map[string]string {
	with := map[string]string{"CODRIVER_SLOT": strconv.Itoa(slot)}
	maps.Copy(with, env)
	return with
}

// takeSlot returns the simulator's settings with a slot that no other run under way has,
// until release is called. A slot is a locked file, so it outlasts the daemon and not the
// worker. The last one is tried first, since a plugin must start again to get another.
func (w *Worker) takeSlot(ctx context.Context, job rundir.Job) (_ rundir.Simulator, release func(), _ error) {
	settings := job.Simulator
	if w.SlotDir == "" || job.Slots == 0 {
		return settings, func() {}, nil
	}
	if err := os.MkdirAll(w.SlotDir, 0o700); err != nil {
		return settings, nil, err
	}
	for {
		for i := range job.Slots {
			slot := (w.slot + i) % job.Slots
			file, err := lock(filepath.Join(w.SlotDir, strconv.Itoa(slot)))
			if errors.Is(err, syscall.EWOULDBLOCK) {
				continue
			} else if err != nil {
				return settings, nil, fmt.Errorf("cannot lock a slot: %w", err)
			}
			w.slot, settings.Env = slot, WithSlot(settings.Env, slot)
			return settings, func() { _ = file.Close() }, nil
		}
		select {
		case <-ctx.Done():
			return settings, nil, ctx.Err()
		case <-time.After(slotInterval):
		}
	}
}

func lock(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = file.Close()
		return nil, err
	}
	return file, nil
}
