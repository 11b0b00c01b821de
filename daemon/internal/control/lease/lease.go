// Package lease says which daemon owns a campaign, to every machine that sees its runs.
//
// Owners are numbered. One becomes the next by making that number's file with link(2), which
// is atomic on NFS too, and only once the last has ended or is dead. Under the same kernel a
// lock tells that. Elsewhere it takes a count of beats that stands still for the owner's term,
// by the observer's own clock. An owner that was only held up finds its successor's file, and
// gives way.
package lease

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"
)

const (
	// DirName is the folder of the records, in the runs' folder.
	DirName = ".daemon"

	ownerName = "owner-%06d.json"
	beatName  = "beat-%06d"
	ended     = "ended" // in place of a count

	// BeatInterval is also how soon a request from another machine is seen.
	BeatInterval  = time.Second
	watchInterval = 100 * time.Millisecond
	// shortestTerm applies to a record that was copied with its folder, and so has no owner here.
	shortestTerm = 5 * BeatInterval
)

// An Owner is a daemon that has had the campaign.
type Owner struct {
	Host     string        `json:"host"`
	PID      int           `json:"pid"`
	Boot     string        `json:"boot"`     // tells one running kernel from another
	Campaign string        `json:"campaign"` // the folder
	Term     time.Duration `json:"term_ns"`
	File     uint64        `json:"file"` // the inode of this record

	dir    string
	number int
}

func (o Owner) String() string { return fmt.Sprintf("process %d on %s", o.PID, o.Host) }

func (o Owner) path(format string) string { return filepath.Join(o.dir, fmt.Sprintf(format, o.number)) }

// Last returns the last owner of the runs' folder, or nil if it has had none.
func Last(runsDir string) (*Owner, error) {
	dir := filepath.Join(runsDir, DirName)
	for {
		entries, err := os.ReadDir(dir)
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		o := &Owner{dir: dir}
		for _, entry := range entries {
			o.number = max(o.number, numberOf(entry.Name(), ownerName))
		}
		if o.number == 0 {
			return nil, nil
		}
		text, err := os.ReadFile(o.path(ownerName))
		if _, statErr := os.Lstat(o.path(ownerName)); err != nil && errors.Is(statErr, fs.ErrNotExist) {
			continue // its successor has removed it
		}
		_ = json.Unmarshal(text, o) // a damaged record has the shortest term
		if info, err := os.Stat(o.path(ownerName)); err != nil || inode(info) != o.File {
			o.Term = 0
		}
		o.Term = max(o.Term, shortestTerm)
		return o, err
	}
}

func numberOf(name, format string) (number int) {
	digits := slices.DeleteFunc([]byte(name), func(c byte) bool { return c < '0' || c > '9' })
	if _, err := fmt.Sscanf(string(digits), "%d", &number); err != nil || name != fmt.Sprintf(format, number) {
		return 0
	}
	return number
}

func inode(info fs.FileInfo) uint64 { return info.Sys().(*syscall.Stat_t).Ino }

// Beat returns text that changes while the owner lives.
func (o Owner) Beat() string {
	text, _ := os.ReadFile(o.path(beatName))
	return string(text)
}

// Lives reports whether the owner lives, if that can be told at once.
func (o Owner) Lives() (lives, known bool) {
	if o.Beat() == ended {
		return false, true
	}
	file, err := os.Open(o.path(ownerName))
	if err != nil {
		return false, errors.Is(err, fs.ErrNotExist)
	}
	defer file.Close()
	if o.Boot == "" || o.Boot != bootID() {
		return false, false
	}
	err = syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB)
	held := errors.Is(err, syscall.EWOULDBLOCK)
	return held, held || err == nil
}

// Watch reports whether the owner lives. It may take its whole term to find that it does not.
func (o Owner) Watch(ctx context.Context) (lives bool, _ error) {
	first := o.Beat()
	for began := time.Now(); time.Since(began) < o.Term; {
		if lives, known := o.Lives(); known {
			return lives, nil
		} else if beat := o.Beat(); beat != first && beat != "" && beat != ended {
			return true, nil
		}
		select {
		case <-ctx.Done():
			return false, ctx.Err()
		case <-time.After(watchInterval):
		}
	}
	return false, nil
}

// Serves reports whether the owner's campaign is the one in a folder. One that is not to be
// seen from here may be this one under another path.
func (o Owner) Serves(campaignDir string) bool {
	theirs, err := os.Stat(o.Campaign)
	ours, otherErr := os.Stat(campaignDir)
	return err != nil || otherErr != nil || os.SameFile(theirs, ours)
}
