package state

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	bolt "go.etcd.io/bbolt"

	"github.com/codriver-sim/codriver/internal/field"
)

func sample() Snapshot {
	snapshot := Snapshot{
		Progress: Progress{Elapsed: time.Hour, Streak: []int{2}},
		Fits:     Fits{Chain: &Fit{Model: "a model", State: []byte{1, 2}, Errors: map[string]float64{"y": 0.1}}},
	}
	for number := 1; number <= 100; number++ {
		snapshot.Runs = append(snapshot.Runs, Run{
			Number: number, Status: Done, Inputs: map[string]any{"x": 1 / float64(number), "alloy": "steel"},
			Outputs:  map[string]Value{"y": field.Scalar(-0.9999999999999999), "z": {Grid: "t", Numbers: []float64{5e-324, 1}}},
			Attempts: []Attempt{{Executor: "local", Created: time.Unix(1e9, 5).UTC(), Outcome: Success}},
		})
	}
	return snapshot
}

func stored(t *testing.T) (path string, content []byte) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "state.db")
	store, _, err := Open(path, 0)
	if err != nil {
		t.Fatal(err)
	}
	want := sample()
	if err := errors.Join(store.Commit(Change{Progress: &want.Progress, Runs: want.Runs, Fits: want.Fits}), store.Close()); err != nil {
		t.Fatal(err)
	}
	if content, err = os.ReadFile(path); err != nil {
		t.Fatal(err)
	}
	return path, content
}

func overwrite(t *testing.T, path string, content []byte) {
	t.Helper()
	if err := errors.Join(os.Remove(path), os.WriteFile(path, content, 0o666)); err != nil {
		t.Fatal(err)
	}
}

func TestRoundTrip(t *testing.T) {
	path, _ := stored(t)
	got, err := Read(path, 0)
	if diff := cmp.Diff(sample(), got); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestReadingCreatesNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state.db")
	if got, err := Read(path, 0); err != nil || len(got.Runs) > 0 {
		t.Error(got, err)
	}
	if _, err := os.Stat(path); err == nil {
		t.Error("the file exists")
	}
}

func TestOpenStoreIsBusy(t *testing.T) {
	path, _ := stored(t)
	store, _, err := Open(path, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	if _, err := Read(path, time.Millisecond); !errors.Is(err, ErrBusy) {
		t.Error(err)
	}
}

func TestBadChangeStoresNothing(t *testing.T) {
	path, _ := stored(t)
	store, _, err := Open(path, 0)
	if err != nil {
		t.Fatal(err)
	}
	for _, bad := range []Run{{Number: 103}, {Number: 102, Outputs: map[string]Value{"y": field.Scalar(math.NaN())}}} {
		if store.Commit(Change{Runs: []Run{{Number: 101}, bad}}) == nil {
			t.Errorf("%+v was stored", bad)
		}
	}
	_ = store.Close()
	if got, err := Read(path, 0); err != nil || len(got.Runs) != 100 {
		t.Error(len(got.Runs), err)
	}
}

func TestChangedByteIsNoticed(t *testing.T) {
	path, content := stored(t)
	overwrite(t, path, bytes.Replace(content, []byte(`"x":0.25`), []byte(`"x":0.26`), 1))
	if _, err := Read(path, 0); !errors.Is(err, ErrDamaged) {
		t.Error(err)
	}

	// A fit is not precious.
	overwrite(t, path, bytes.Replace(content, []byte("a model"), []byte("a madel"), 1))
	if got, err := Read(path, 0); err != nil || got.Fits.Chain != nil || len(got.Runs) != 100 {
		t.Error(got.Fits, err)
	}
}

func TestCutFileIsAnErrorOrWhole(t *testing.T) {
	path, content := stored(t)
	damaged := 0
	for size := 100; size < len(content); size += len(content) / 50 {
		overwrite(t, path, content[:size])
		store, got, err := Open(path, 0)
		if errors.Is(err, ErrDamaged) {
			damaged++
			continue
		}
		if diff := cmp.Diff(sample().Runs, got.Runs); err != nil || diff != "" {
			t.Fatalf("cut at %d: %v %s", size, err, diff)
		}
		_ = store.Close()
	}
	if damaged == 0 {
		t.Error("no cut was noticed")
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	path, _ := stored(t)
	db, err := bolt.Open(path, 0o666, nil)
	if err != nil {
		t.Fatal(err)
	}
	err = db.Update(func(tx *bolt.Tx) error { return put(tx.Bucket(campaignBucket), formatKey, formatVersion+1) })
	if err := errors.Join(err, db.Close()); err != nil {
		t.Fatal(err)
	}
	if _, _, err := Open(path, 0); !errors.Is(err, ErrNewer) {
		t.Error(err)
	}
}
