package state

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/codriver-sim/codriver/internal/durable"
)

// Salvage returns what can be trusted in a damaged store: every run whose record
// still has its checksum, in order and perhaps with gaps, and the progress. It
// searches the bytes, and so needs nothing of bbolt's structure to be intact.
//
// Freed pages hold earlier versions of records, of which it takes the furthest on.
func Salvage(path string) (Snapshot, error) {
	content, err := os.ReadFile(path)
	var snapshot Snapshot
	runs := map[int]Run{}
	findRecords(content, `{"number":`, func(run Run) []byte { return runKey(run.Number) }, func(run Run) {
		if known, ok := runs[run.Number]; !ok || slices.Compare(advance(run), advance(known)) > 0 {
			runs[run.Number] = run
		}
	})
	findRecords(content, `{"elapsed":`, func(Progress) []byte { return progressKey }, func(progress Progress) {
		snapshot.Progress.Elapsed = max(snapshot.Progress.Elapsed, progress.Elapsed)
	})
	for _, number := range slices.Sorted(maps.Keys(runs)) {
		snapshot.Runs = append(snapshot.Runs, runs[number])
	}
	return snapshot, err
}

func findRecords[T any](content []byte, start string, key func(T) []byte, take func(T)) {
	for at := 0; ; at++ {
		found := bytes.Index(content[at:], []byte(start))
		if found < 0 {
			return
		}
		at += found
		var record T
		decoder := json.NewDecoder(bytes.NewReader(content[at:]))
		if at >= checksumSize && decoder.Decode(&record) == nil &&
			verify(key(record), content[at-checksumSize:at+int(decoder.InputOffset())]) == nil {
			take(record)
		}
	}
}

// advance orders the versions of one run's record by their age.
func advance(r Run) []int {
	done, final := 0, 0
	if r.Status == Done {
		done = 1
	}
	for _, attempt := range r.Attempts {
		if attempt.Outcome != "" {
			final++
		}
		if attempt.Outcome != "" && !attempt.Abandoned {
			final++
		}
	}
	return []int{r.Amendment, done, len(r.Attempts), final, r.Excused}
}

// Write makes a new store that holds the snapshot. It appears whole, in the
// place of any file at the path.
func Write(path string, snapshot Snapshot) error {
	temporary := filepath.Join(filepath.Dir(path), durable.TemporaryName())
	defer os.Remove(temporary)
	store, _, err := Open(temporary, time.Second)
	if err != nil {
		return err
	}
	err = errors.Join(store.Commit(Change{Progress: &snapshot.Progress, Runs: snapshot.Runs, Fits: snapshot.Fits}), store.Close())
	if err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		return err
	}
	return durable.SyncPath(filepath.Dir(path))
}
