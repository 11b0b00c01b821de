package lease

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/codriver-sim/codriver/internal/durable"
)

// ErrOvertaken means that another daemon has become the owner.
var ErrOvertaken = errors.New("another daemon has taken the campaign over")

// Held is the ownership of a campaign. It is safe for concurrent use.
type Held struct {
	// Dir stays valid if the campaign is moved.
	Dir    *os.Root
	number int
	lock   *os.File
	opened string // the lock's own name, which NFS would not let go while it is open

	mutex  sync.Mutex
	beats  int
	beatAt time.Time
}

// Take succeeds the last owner, which may be nil and must not live. It fails with
// [ErrOvertaken] if another comes first.
func Take(runsDir string, last *Owner, campaignDir string, term time.Duration) (*Held, error) {
	dir := filepath.Join(runsDir, DirName)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	h := &Held{Dir: root, number: 1, opened: "lock" + durable.TemporaryName()}
	if last != nil {
		h.number = last.number + 1
	}
	if err := h.record(campaignDir, term); err != nil {
		h.close()
		return nil, err
	}
	// A number is free again once its file is removed, so a slow starter may have an old one.
	if now, err := Last(runsDir); err != nil || now == nil || now.number != h.number {
		h.close()
		return nil, errors.Join(ErrOvertaken, err)
	}
	h.tidy()
	return h, nil
}

func (h *Held) record(campaignDir string, term time.Duration) (err error) {
	h.lock, err = durable.Create(h.Dir, h.opened, nil)
	if err != nil {
		return err
	}
	info, err := h.lock.Stat()
	if err != nil {
		return err
	}
	host, _ := os.Hostname()
	owner := Owner{Host: host, PID: os.Getpid(), Campaign: campaignDir, Term: term, File: inode(info)}
	if syscall.Flock(int(h.lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil {
		owner.Boot = bootID()
	}
	if err := errors.Join(json.NewEncoder(h.lock).Encode(owner), h.lock.Sync()); err != nil {
		return err
	}
	name := fmt.Sprintf(ownerName, h.number)
	err = h.Dir.Link(h.opened, name)
	switch linked, statErr := h.Dir.Stat(name); {
	case statErr == nil && os.SameFile(info, linked): // NFS can report a failure for a link that it made
		return nil
	case statErr == nil || errors.Is(err, fs.ErrExist):
		return ErrOvertaken
	case !durable.Full(err):
		return h.Dir.Rename(h.opened, name) // the file system has no hard links, and so is no cluster's
	}
	return err
}

// tidy removes what earlier owners have left.
func (h *Held) tidy() {
	entries, _ := fs.ReadDir(h.Dir.FS(), ".")
	for _, entry := range entries {
		name := entry.Name()
		number := max(numberOf(name, ownerName), numberOf(name, beatName))
		if (number > 0 && number < h.number) || (strings.HasPrefix(name, "lock") && name != h.opened && h.isStale(entry)) {
			_ = h.Dir.Remove(name)
		}
	}
}

// isStale reports whether a file is older than this owner's by more than a rival takes to start.
func (h *Held) isStale(entry fs.DirEntry) bool {
	theirs, err := entry.Info()
	ours, otherErr := h.lock.Stat()
	return err == nil && otherErr == nil && ours.ModTime().Sub(theirs.ModTime()) > time.Minute
}

// Beat shows that the owner lives, unless it has just done so, and checks that it still is the
// owner. The error wraps [fs.ErrNotExist] if the records have been removed.
func (h *Held) Beat() error {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if time.Since(h.beatAt) < BeatInterval/2 {
		return nil
	}
	h.beats++
	h.write(fmt.Sprint(h.beats)) // which also has NFS look at the folder anew
	entries, err := fs.ReadDir(h.Dir.FS(), ".")
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil // the file system is away, for any other daemon too
	}
	last := 0
	for _, entry := range entries {
		last = max(last, numberOf(entry.Name(), ownerName))
	}
	if last > h.number {
		return ErrOvertaken
	} else if last < h.number {
		return fs.ErrNotExist
	}
	h.beatAt = time.Now()
	return nil
}

// write changes the file in place, which needs no room on a full disk.
func (h *Held) write(beat string) {
	if file, err := h.Dir.OpenFile(fmt.Sprintf(beatName, h.number), os.O_WRONLY|os.O_CREATE, 0o666); err == nil {
		_, _ = file.WriteString(beat)
		_, _ = file.Truncate(int64(len(beat))), file.Close()
	}
}

// Release ends the ownership.
func (h *Held) Release() {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.write(ended)
	h.close()
}

func (h *Held) close() {
	_ = h.lock.Close()
	_ = h.Dir.Remove(h.opened)
	_ = h.Dir.Close()
}
