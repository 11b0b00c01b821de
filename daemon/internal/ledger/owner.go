package ledger

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/internal/durable"
)

// ownerFile, in the runs' folder, holds the path of the campaign file that it belongs to.
// Without it, a second campaign would take the first one's runs for its own lost ones.
const ownerFile = ".campaign"

// ownPath returns what the owner file should hold. It is relative if the runs are inside
// the campaign's folder, so that the two can be moved or copied together.
func (l *Ledger) ownPath() string {
	c := l.campaign
	file := filepath.Join(c.Dir, filepath.Base(c.File))
	if !l.runsInside() {
		return file
	}
	// The folder may be a link to another disk, from where ".." leads elsewhere.
	relative, err := filepath.Rel(c.RunsDir, c.Dir)
	if _, statErr := os.Stat(c.RunsDir); err != nil || (statErr == nil && !sameFile(c.RunsDir+"/"+relative, c.Dir)) {
		return file
	}
	return filepath.Join(relative, filepath.Base(c.File))
}

// runsInside reports whether the runs' folder lies in the campaign's.
func (l *Ledger) runsInside() bool {
	inside, err := filepath.Rel(l.campaign.Dir, l.campaign.RunsDir)
	return err == nil && filepath.IsLocal(inside)
}

func sameFile(a, b string) bool {
	first, err := os.Stat(a)
	second, otherErr := os.Stat(b)
	return a == b || (err == nil && otherErr == nil && os.SameFile(first, second))
}

// checkOwner returns an error if the runs' folder is another campaign's. One that has gone,
// or has moved its runs, may be this campaign under an earlier path. That is believed only
// if the caller has a reason: runs in the store, or the user's word.
func (l *Ledger) checkOwner(mayHaveMoved bool) error {
	c := l.campaign
	text, err := os.ReadFile(filepath.Join(c.RunsDir, ownerFile))
	path := strings.TrimSuffix(string(text), "\n")
	if err != nil || path == "" {
		return l.checkUnmarked(mayHaveMoved)
	}
	if !filepath.IsAbs(path) {
		runs, err := filepath.EvalSymlinks(c.RunsDir)
		if err != nil {
			return err
		}
		path = filepath.Join(runs, path)
	}
	if sameFile(path, filepath.Join(c.Dir, filepath.Base(c.File))) {
		return nil
	}
	const shared = "runs_dir is %s, which belongs to the campaign %s; give each campaign a runs_dir of its own"
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		switch other, err := campaign.Read(path); {
		case err != nil:
			return c.ErrorAt("runs_dir", shared, c.RunsDir, path)
		case sameFile(other.StateDir, c.StateDir) && sameFile(other.Dir, c.Dir):
			return nil // another file for the same campaign
		case sameFile(other.RunsDir, c.RunsDir):
			return c.ErrorAt("runs_dir", shared, c.RunsDir, path)
		}
	}
	if folders, _ := l.executor.Folders(); len(folders) > 0 && !mayHaveMoved {
		return c.ErrorAt("runs_dir", shared+". If that is this campaign before it was moved, codriver repair takes the runs over", c.RunsDir, path)
	}
	return nil
}

// checkUnmarked is checkOwner for a folder without an owner file, as the first release left
// them. Runs inside the campaign's own folder are taken to be its own.
func (l *Ledger) checkUnmarked(mayHaveMoved bool) error {
	c := l.campaign
	if mayHaveMoved || l.runsInside() {
		return nil
	}
	if folders, _ := l.executor.Folders(); len(folders) > 0 {
		return c.ErrorAt("runs_dir", "runs_dir is %s, which holds runs that this campaign has no record of; give each campaign "+
			"a runs_dir of its own. If they are this campaign's, codriver repair takes the runs over", c.RunsDir)
	}
	return nil
}

// markOwner makes the runs' folder this campaign's, before anything is put in it.
func (l *Ledger) markOwner() error {
	if l.owner {
		return nil
	}
	if err := os.MkdirAll(l.campaign.RunsDir, 0o777); err != nil {
		return err
	}
	path, text := filepath.Join(l.campaign.RunsDir, ownerFile), []byte(l.ownPath()+"\n")
	// Of two campaigns that start at once, one makes the file and the other finds it.
	if err := durable.CreateFile(path, text); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	} else if err := l.checkOwner(true); err != nil {
		return err
	}
	if old, _ := os.ReadFile(path); string(old) != string(text) {
		if err := durable.ReplaceFile(path, text); err != nil {
			return err
		}
	}
	l.owner = true
	return nil
}
