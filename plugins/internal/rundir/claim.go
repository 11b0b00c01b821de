package rundir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/codriver-sim/codriver/internal/durable"
)

// ErrClaimed is returned by Claim when another worker came first.
var ErrClaimed = errors.New("the attempt is already claimed")

// BeatsPerLease is how often a worker shows that it is alive, in the time after
// which it would be given up.
const BeatsPerLease = 18

var hostname = sync.OnceValue(func() string {
	name, _ := os.Hostname()
	return name
})

// An Owner is the worker that claimed a folder.
type Owner struct {
	Host    string    `json:"host"`
	PID     int       `json:"pid"`
	Started time.Time `json:"started"`
}

func (o Owner) String() string { return fmt.Sprintf("%s:%d", o.Host, o.PID) }

func (o Owner) check() error {
	if o.PID < 1 {
		return errors.New("it names no worker")
	}
	return nil
}

// A Claim is the sole right to run an attempt. It can be taken once, ever.
type Claim struct {
	Owner
	folder *Folder
	lock   *os.File
	// opened is the name under which the lock was opened. It stays until that is closed,
	// since NFS would keep the file under a name that nobody can delete.
	opened string
	beats  int
}

// Claim takes the attempt by link(2), which is atomic on NFS too. The claim
// is locked until Release or the death of this process, which tells a dead
// worker from a live one without trusting a process id.
func (f *Folder) Claim() (*Claim, error) {
	owner := Owner{Host: hostname(), PID: os.Getpid(), Started: time.Now()}
	data, err := encode(owner)
	if err != nil {
		return nil, err
	}
	temporary := ownPrefix + "lock" + durable.TemporaryName()
	file, err := durable.Create(f.root, temporary, data)
	if err != nil {
		return nil, err
	}
	claim := &Claim{Owner: owner, folder: f, lock: file, opened: temporary}
	// Where the file system has no locks, Alive meets the same refusal and
	// leaves the question to the heartbeat.
	_ = syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)

	// NFS can report a failure for a link that it made, so the files decide.
	if err = f.root.Link(temporary, claimFile); err != nil && f.same(file, claimFile) {
		err = nil
	}
	if errors.Is(err, fs.ErrExist) {
		err = ErrClaimed
	}
	if err == nil {
		err = durable.Sync(f.root)
	}
	if err != nil {
		claim.Release()
		return nil, err
	}
	return claim, nil
}

func (f *Folder) same(file *os.File, name string) bool {
	ours, err := file.Stat()
	theirs, otherErr := f.root.Stat(name)
	return err == nil && otherErr == nil && os.SameFile(ours, theirs)
}

// Release gives up the lock. The claim itself stays for ever.
func (c *Claim) Release() {
	_ = c.lock.Close()
	_ = c.folder.root.Remove(c.opened)
}

// Owner returns who claimed the folder, or nil if nobody has.
func (f *Folder) Owner() (*Owner, error) { return readOwn[Owner](f, claimFile) }

// Alive reports whether the owner still holds its claim. That is known only on
// the owner's machine, because locks need not cross a shared file system.
func (f *Folder) Alive(owner Owner) (alive, known bool) {
	if owner.Host != hostname() {
		return false, false
	}
	file, err := f.root.Open(claimFile)
	if err != nil {
		return false, false
	}
	defer file.Close()
	err = syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB)
	held := errors.Is(err, syscall.EWOULDBLOCK)
	return held, held || err == nil
}

// Progress is how far a simulator says that it has come.
type Progress struct {
	Fraction float64 `json:"fraction,omitempty"`
	Message  string  `json:"message,omitempty"`
}

// A Heartbeat shows that a worker is alive. It counts, rather than tell the
// time, because machines disagree about that.
type Heartbeat struct {
	Beat int `json:"beat"`
	Progress
}

func (Heartbeat) check() error { return nil }

// Beat publishes the next heartbeat. It is not synced: it means nothing after
// a power cut.
func (c *Claim) Beat(progress Progress) error {
	c.beats++
	data, err := encode(Heartbeat{Beat: c.beats, Progress: progress})
	if err != nil {
		return err
	}
	const temporary = heartbeatFile + ".tmp"
	if err := c.folder.root.WriteFile(temporary, data, 0o666); err != nil {
		return err
	}
	return c.folder.root.Rename(temporary, heartbeatFile)
}

// Heartbeat returns the latest heartbeat, which is zero if none can be read.
func (f *Folder) Heartbeat() Heartbeat {
	if beat, _ := readOwn[Heartbeat](f, heartbeatFile); beat != nil {
		return *beat
	}
	return Heartbeat{}
}
