package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/control/lease"
	"github.com/codriver-sim/codriver/internal/durable"
)

// An ownership is the lock on this machine, and the lease that all machines see.
type ownership struct {
	place campaign.Place
	term  time.Duration
	lock  *os.File

	mutex sync.Mutex
	held  *lease.Held // nil while the disk has no room for it
}

// own returns ErrRunning if the campaign has a daemon. It waits for one on another machine
// to prove alive or dead.
func own(ctx context.Context, c *campaign.Campaign, log zerolog.Logger) (*ownership, error) {
	lock, err := takeLock(c.Place)
	if err != nil {
		return nil, err
	}
	o := &ownership{place: c.Place, term: c.Executor.Lease, lock: lock}
	if err := o.takeLease(ctx, log); err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return o, nil
}

func (o *ownership) takeLease(ctx context.Context, log zerolog.Logger) error {
	for {
		last, err := lease.Last(o.place.RunsDir)
		if err == nil && last != nil {
			err = o.outlive(ctx, *last, log)
		}
		if err != nil {
			return err
		}
		o.held, err = lease.Take(o.place.RunsDir, last, o.place.Dir, o.term)
		if durable.Full(err) {
			return nil // nor can any run be published
		} else if !errors.Is(err, lease.ErrOvertaken) {
			return err
		}
	}
}

// outlive returns once the last owner is known not to live.
func (o *ownership) outlive(ctx context.Context, last lease.Owner, log zerolog.Logger) error {
	if heldHere(o.place, last) {
		return nil // it had the very lock that this process now has
	}
	defer time.AfterFunc(3*lease.BeatInterval, func() {
		log.Warn().Msgf("the last daemon (%v) has not ended, and is silent; taking over if it stays so for %v (executor.lease)", last, last.Term)
	}).Stop()
	switch lives, err := last.Watch(ctx); {
	case !lives:
		return err
	case !last.Serves(o.place.Dir):
		return fmt.Errorf("%w, or one that shares its runs_dir, %s; give each campaign a runs_dir of its own", ErrRunning, last.Campaign)
	}
	return fmt.Errorf("%w (%v); see it with codriver status, or end it with codriver stop", ErrRunning, last)
}

// heldHere reports whether an owner ran on this machine, with this store.
func heldHere(place campaign.Place, owner lease.Owner) bool {
	host, _ := os.Hostname()
	left := readHolder(place)
	return owner.Host == host && left.Host == host && left.PID == owner.PID
}

// renew keeps the lease, and returns it if there is one. The error says that it is lost.
func (o *ownership) renew() (*lease.Held, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.held != nil {
		if err := o.held.Beat(); !errors.Is(err, fs.ErrNotExist) {
			return o.held, err
		}
		o.held.Release()
		o.held = nil
	}
	if _, err := os.Stat(o.place.RunsDir); err != nil {
		return nil, nil // the next run makes it again
	}
	err := o.takeLease(context.Background(), zerolog.Nop())
	if errors.Is(err, ErrRunning) {
		return nil, lease.ErrOvertaken
	}
	return o.held, nil
}

func (o *ownership) release() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.held != nil {
		o.held.Release()
	}
	_, _ = o.lock.Truncate(0), o.lock.Close()
}

// Lock keeps a daemon from starting until unlock is called, or returns ErrRunning.
func Lock(ctx context.Context, c *campaign.Campaign, log zerolog.Logger) (unlock func(), err error) {
	o, err := own(ctx, c, log)
	if err != nil {
		return nil, err
	}
	stop := every(lease.BeatInterval, func() { _, _ = o.renew() })
	return func() {
		stop()
		o.release()
	}, nil
}

// every does some work at intervals, until stop is called.
func every(interval time.Duration, work func()) (stop func()) {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-stopping:
				return
			case <-time.After(interval):
				work()
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}
