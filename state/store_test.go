package state

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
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

func stored(t testing.TB) (path string, content []byte) {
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

// Damage anywhere in the file is an error, or does no harm, or loses the last
// commit whole. It never changes a run, and salvage finds all that it spared.
func FuzzDamage(f *testing.F) {
	_, content := stored(f)
	path, want := filepath.Join(f.TempDir(), "state.db"), sample().Runs
	f.Add(uint8(14), uint16(62), []byte("0c1")) // a bucket of 1.6 GB
	for page := range uint8(16) {
		f.Add(page, uint16(10), []byte{0xff, 0xff})
		f.Add(page, uint16(24), []byte{page})
	}
	f.Fuzz(func(t *testing.T, page uint8, offset uint16, patch []byte) {
		damaged, pageSize := slices.Clone(content), os.Getpagesize()
		copy(damaged[(int(page)*pageSize+int(offset)%pageSize)%len(damaged):], patch[:min(len(patch), 64)])
		if err := os.WriteFile(path, damaged, 0o666); err != nil {
			t.Fatal(err)
		}
		defer os.Remove(path)
		salvaged, err := Salvage(path)
		if err != nil || len(salvaged.Runs) < len(want)-2 {
			t.Errorf("%d runs were salvaged: %v", len(salvaged.Runs), err)
		}
		store, got, err := Open(path, 0)
		if err == nil {
			_ = store.Close()
		}
		if err != nil && !errors.Is(err, ErrDamaged) || err == nil && len(got.Runs) != 0 && len(got.Runs) != len(want) {
			t.Errorf("%d runs, %v", len(got.Runs), err)
		}
		for _, run := range slices.Concat(got.Runs, salvaged.Runs) {
			if !reflect.DeepEqual(run, want[run.Number-1]) {
				t.Errorf("got %+v", run)
			}
		}
	})
}

// A record that has its checksum is stored again as it was read.
func FuzzRecord(f *testing.F) {
	seed, _ := json.Marshal(sample().Runs[0])
	f.Add(seed)
	f.Fuzz(func(t *testing.T, payload []byte) {
		var run, back Run
		if decode(runKey(1), seal(runKey(1), payload), &run) != nil {
			return
		}
		for _, value := range run.Outputs {
			if field.FirstNotFinite(value.Numbers) >= 0 {
				t.Errorf("%v became data", value)
			}
		}
		written, err := json.Marshal(run)
		if err != nil {
			t.Skip(err) // Go reads time zones that it will not write
		}
		value := seal(runKey(1), written)
		if err := decode(runKey(1), value, &back); err != nil || !cmp.Equal(run, back, cmpopts.EquateEmpty()) {
			t.Errorf("%s came back as %+v, %v", written, back, err)
		}
		if decode(runKey(2), value, &back) == nil || decode(runKey(1), value[:len(value)-1], &back) == nil {
			t.Error("a record that was moved or cut passed")
		}
	})
}

// pageOf returns the last page with these flags, which is of the latest commit.
func pageOf(content []byte, flags uint16) (id uint64, page []byte) {
	for at := 0; at < len(content); at += os.Getpagesize() {
		if native.Uint16(content[at+8:]) == flags {
			id, page = uint64(at/os.Getpagesize()), content[at:]
		}
	}
	return id, page
}

// Left to bbolt, these end the process, or have a later commit overwrite runs.
func TestDamagedStructureIsAnError(t *testing.T) {
	path, whole := stored(t)
	for name, damage := range map[string]func(content []byte){
		"a page is its own child": func(content []byte) {
			id, page := pageOf(content, branchPage)
			native.PutUint64(page[headerSize+8:], id)
		},
		"a page of runs is free": func(content []byte) {
			_, branch := pageOf(content, branchPage)
			_, free := pageOf(content, freePage)
			copy(free[headerSize:], branch[headerSize+8:][:8])
		},
		"the list of free pages is vast": func(content []byte) {
			_, free := pageOf(content, freePage)
			native.PutUint16(free[10:], math.MaxUint16)
			native.PutUint64(free[headerSize:], 1<<40)
		},
	} {
		content := slices.Clone(whole)
		damage(content)
		overwrite(t, path, content)
		if _, _, err := Open(path, 0); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: %v", name, err)
		}
		if got, err := Salvage(path); err != nil || !cmp.Equal(got.Runs, sample().Runs) {
			t.Errorf("%s: %d runs were salvaged, %v", name, len(got.Runs), err)
		}
	}
}

// The check of the structure must pass whatever bbolt makes of honest use.
func TestStoreOpensAfterEveryCommit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state.db")
	for i := range 20 {
		store, got, err := Open(path, 0)
		if err != nil {
			t.Fatal(i, err)
		}
		store.db.NoSync = true
		change := Change{Fits: Fits{Cache: &Fit{State: make([]byte, i%4*100_000)}}}
		for number := max(1, len(got.Runs)-30); number <= 60*(i+1); number++ {
			change.Runs = append(change.Runs, Run{Number: number, Reason: strings.Repeat("x", (number*i)%7*1000)})
		}
		if err := errors.Join(store.Commit(change), store.Close()); err != nil {
			t.Fatal(err)
		}
	}
}

// A freed page may still hold a run as done, after its result was withdrawn.
func TestSalvageTakesTheWithdrawalOverTheResult(t *testing.T) {
	done := Run{Number: 1, Status: Done, Inputs: map[string]any{"x": 1.0}}
	withdrawn := Run{Number: 1, Status: Cancelled, Inputs: done.Inputs, Amendment: 1}
	for _, versions := range [][]Run{{done, withdrawn}, {withdrawn, done}} {
		var content []byte
		for _, run := range versions {
			payload, _ := json.Marshal(run)
			content = append(content, seal(runKey(1), payload)...)
		}
		path := filepath.Join(t.TempDir(), "state.db")
		if err := os.WriteFile(path, content, 0o666); err != nil {
			t.Fatal(err)
		}
		if got, err := Salvage(path); err != nil || len(got.Runs) != 1 || got.Runs[0].Status != Cancelled {
			t.Error(got, err)
		}
	}
}
