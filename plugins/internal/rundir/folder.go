// Package rundir is the run folder: the files through which the daemon, a
// worker and a simulator talk. docs/run-folder.md describes each.
package rundir

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/codriver-sim/codriver/internal/durable"
)

// The files that simulators and users deal with.
const (
	InputsFile  = "inputs.json"
	OutputsFile = "outputs.json"
	FailedFile  = "failed"
	StdoutFile  = "stdout.log"
	StderrFile  = "stderr.log"

	// These are for a Dakota driver.
	ParametersFile = "params.in"
	ResultsFile    = "results.out"
)

// codriver's own files are hidden, so that a script's "rm *" spares them.
const (
	ownPrefix     = ".codriver-"
	jobFile       = ownPrefix + "job.json"
	claimFile     = ownPrefix + "claim.json"
	heartbeatFile = ownPrefix + "heartbeat.json"
	resultFile    = ownPrefix + "result.json"
	submittedFile = ownPrefix + "submitted"
	cancelFile    = ownPrefix + "cancel"
)

// Reserved reports whether a name in a run folder has a meaning of its own.
func Reserved(name string) bool {
	return strings.HasPrefix(name, ownPrefix) ||
		slices.Contains([]string{InputsFile, OutputsFile, FailedFile, StdoutFile, StderrFile, ParametersFile, ResultsFile}, name)
}

// Decisive reports whether a change to the named file can start or end an attempt.
func Decisive(name string) bool {
	return name == OutputsFile || name == FailedFile || name == resultFile || name == claimFile
}

// An ID names an attempt. Both numbers count from 1.
type ID struct {
	Run     int `json:"run"`
	Attempt int `json:"attempt"`
}

// String returns the name of the attempt's folder: 000017, then 000017-2.
func (id ID) String() string {
	if id.Attempt == 1 {
		return fmt.Sprintf("%06d", id.Run)
	}
	return fmt.Sprintf("%06d-%d", id.Run, id.Attempt)
}

// Compare orders attempts by run, and then by attempt.
func (id ID) Compare(other ID) int {
	return cmp.Or(cmp.Compare(id.Run, other.Run), cmp.Compare(id.Attempt, other.Attempt))
}

// ParseID is the inverse of String.
func ParseID(name string) (id ID, ok bool) {
	run, attempt, _ := strings.Cut(name, "-")
	id.Run, _ = strconv.Atoi(run)
	id.Attempt, _ = strconv.Atoi(cmp.Or(attempt, "1"))
	return id, id.Run > 0 && id.Attempt > 0 && id.String() == name
}

// List returns the attempts that have a folder under runsDir, in order.
func List(runsDir string) ([]ID, error) {
	entries, err := os.ReadDir(runsDir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var ids []ID
	for _, entry := range entries {
		if id, ok := ParseID(entry.Name()); ok {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, ID.Compare)
	return ids, err
}

// A Folder is an open run folder. It stays valid if the campaign is moved.
type Folder struct {
	root    *os.Root
	wasFull atomic.Bool // a write has met a full disk
}

// Open opens the folder of an attempt.
func Open(runsDir string, id ID) (*Folder, error) {
	root, err := os.OpenRoot(filepath.Join(runsDir, id.String()))
	if err != nil {
		return nil, err
	}
	return &Folder{root: root}, nil
}

// Close releases the folder.
func (f *Folder) Close() { _ = f.root.Close() }

// Path returns the path under which the folder was opened.
func (f *Folder) Path() string { return f.root.Name() }

func (f *Folder) has(name string) bool {
	_, err := f.root.Lstat(name)
	return err == nil
}

// Waiting reports whether nobody has claimed, answered or cancelled the attempt.
func (f *Folder) Waiting() bool {
	return !slices.ContainsFunc([]string{claimFile, cancelFile, OutputsFile, FailedFile}, f.has)
}

// Forestalled reports whether the attempt has an answer, although no worker has
// claimed it and no scheduler has been asked for one.
func (f *Folder) Forestalled() bool {
	// A worker's claim comes before its simulator's answer, so it is looked for last.
	return (f.has(OutputsFile) || f.has(FailedFile)) && !f.Submitted() && !f.has(claimFile)
}

// Cancel asks whoever has, or takes, the attempt to end it.
func (f *Folder) Cancel() error {
	if f.Cancelled() {
		return nil
	}
	return durable.Replace(f.root, cancelFile, nil)
}

// Cancelled reports whether Cancel was called.
func (f *Folder) Cancelled() bool { return f.has(cancelFile) }

// Submitted reports whether a scheduler may have the attempt.
func (f *Folder) Submitted() bool { return f.has(submittedFile) }

// Write makes a file for the simulator to read.
func (f *Folder) Write(name string, data []byte) error {
	return f.noteFull(f.root.WriteFile(name, data, 0o666))
}
