package rundir

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/codriver-sim/codriver/internal/field"
)

func TestIDs(t *testing.T) {
	for name, want := range map[string]ID{"000017": {17, 1}, "000017-2": {17, 2}, "1000000-10": {1000000, 10}} {
		if got, ok := ParseID(name); !ok || got != want {
			t.Errorf("%s gave %v", name, got)
		}
	}
	for _, name := range []string{"17", "000017-1", "000017-", "000000", ".000017", "000017-02", "+00017", "000017.bak", ""} {
		if got, ok := ParseID(name); ok {
			t.Errorf("%s gave %v", name, got)
		}
	}
}

func published(t *testing.T, job Job) (campaignDir string, folder *Folder) {
	t.Helper()
	campaignDir = filepath.Join(t.TempDir(), "campaign")
	job.ID = ID{1, 1}
	runsDir := filepath.Join(campaignDir, "runs")
	if err := Publish(campaignDir, runsDir, job); err != nil {
		t.Fatal(err)
	}
	folder, err := Open(runsDir, job.ID)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(folder.Close)
	return campaignDir, folder
}

func write(t *testing.T, folder *Folder, name, text string) {
	t.Helper()
	if err := folder.Write(name, []byte(text)); err != nil {
		t.Fatal(err)
	}
}

func TestInputsAreJSON(t *testing.T) {
	job := Job{Inputs: []Input{{Name: "z", Value: 1e-7}, {Name: `a "<b>"`, Value: "x\\y"}, {Name: "n", Value: 3.0, Integer: true}}}
	if got, want := string(InputsJSON(job)), `{"z": 1e-07, "a \"<b>\"": "x\\y", "n": 3}`+"\n"; got != want {
		t.Errorf("got %s", got)
	}
	var values map[string]any
	if err := json.Unmarshal(InputsJSON(job), &values); err != nil || !cmp.Equal(values, job.Values()) {
		t.Error(values, err)
	}
}

func TestLinksSurviveAMove(t *testing.T) {
	dir, _ := published(t, Job{Simulator: Simulator{Files: []string{"mesh/a.msh"}}})
	moved := dir + " moved"
	err := errors.Join(os.Mkdir(dir+"/mesh", 0o777), os.WriteFile(dir+"/mesh/a.msh", []byte("nodes"), 0o666), os.Rename(dir, moved))
	if data, readErr := os.ReadFile(moved + "/runs/000001/mesh/a.msh"); err != nil || string(data) != "nodes" {
		t.Error(err, readErr)
	}
}

func TestOneClaimWins(t *testing.T) {
	_, folder := published(t, Job{})
	claims := make(chan *Claim, 16)
	var racers sync.WaitGroup
	for range cap(claims) {
		racers.Go(func() {
			if claim, err := folder.Claim(); err == nil {
				claims <- claim
			} else if !errors.Is(err, ErrClaimed) {
				t.Error(err)
			}
		})
	}
	racers.Wait()
	if len(claims) != 1 || folder.Waiting() {
		t.Fatalf("%d claims", len(claims))
	}
	claim := <-claims
	if alive, known := folder.Alive(claim.Owner); !alive || !known {
		t.Error("a held claim looks dead")
	}
	claim.Release()
	if alive, known := folder.Alive(claim.Owner); alive || !known {
		t.Error("a released claim looks alive")
	}
	if _, err := folder.Claim(); !errors.Is(err, ErrClaimed) {
		t.Errorf("a dead claim was taken again: %v", err)
	}
}

func TestNewerJobIsRefused(t *testing.T) {
	_, folder := published(t, Job{})
	for _, text := range []string{`{"format": 3}`, `{"format": 3, "inputs": {"x": 1}}`} {
		write(t, folder, jobFile, text)
		if _, err := folder.Job(); err == nil || !strings.Contains(err.Error(), "newer codriver") {
			t.Error(text, err)
		}
	}
}

func TestDamagedRecordsAreErrors(t *testing.T) {
	_, folder := published(t, Job{})
	for _, text := range []string{
		``, `null`, `{}`, `{"format": 1, "run": 1, "attempt": 1, "inputs": [{"name": "x"}]}`,
		`{"format": 1, "run": 1, "attempt": 1, "outputs": [{"name": "y", "shape": [-2]}]}`,
		`{"format": 1, "run": 1, "attempt": 1, "outputs": [{"name": "y", "from": {"file": "a"}}]}`,
	} {
		write(t, folder, jobFile, text)
		if job, err := folder.Job(); err == nil || !strings.Contains(err.Error(), jobFile+" is damaged") {
			t.Errorf("%s gave %+v, %v", text, job, err)
		}
	}
	for _, text := range []string{``, `null`, `{}`, `{"outcome": "done"}`, `{"outcome": "success", "outputs": {"y": {}}}`} {
		write(t, folder, resultFile, text)
		if result, err := folder.Result(); err == nil || !strings.Contains(err.Error(), resultFile+" is damaged") {
			t.Errorf("%s gave %+v, %v", text, result, err)
		}
	}
}

// Whatever codriver's own files hold, a record that is read from one can be used.
func FuzzOwnFiles(f *testing.F) {
	f.Add(`{"format": 1, "run": 1, "attempt": 1, "inputs": [{"name": "x", "value": 1.5}, {"name": "a", "value": "b"}],
		"outputs": [{"name": "y", "shape": [2, 3], "from": {"file": "stdout", "position": 2}}], "simulator": {"log_limit": 10000}}`)
	f.Add(`{"outcome": "success", "outputs": {"y": 1, "z": {"grid": "t", "float64": "AAAAAAAA8D8AAAAAAADwPw=="}}, "seconds": 2}`)
	f.Add(`{"host": "n1", "pid": 7, "started": "2026-01-01T00:00:00Z", "beat": 3, "fraction": 0.5}`)
	f.Fuzz(func(t *testing.T, text string) {
		if job, err := decode[Job]([]byte(text)); err == nil {
			var sent map[string]any
			if err := json.Unmarshal(InputsJSON(job), &sent); err != nil || !cmp.Equal(sent, job.Values()) {
				t.Errorf("the inputs %v were sent as %v, %v", job.Values(), sent, err)
			}
			for _, output := range job.Outputs {
				if size := output.Shape.Size(); size < 1 || size > maxValues {
					t.Errorf("an output has %d values", size)
				}
			}
		}
		if result, err := decode[Result]([]byte(text)); err == nil {
			for _, value := range result.Outputs {
				if len(value.Numbers) == 0 || field.FirstNotFinite(value.Numbers) >= 0 {
					t.Errorf("%v became data", value)
				}
			}
			if result.Outcome == "" {
				t.Error("a result has no outcome")
			}
		}
		if owner, err := decode[Owner]([]byte(text)); err == nil && owner.PID < 1 {
			t.Errorf("%v is a worker", owner)
		}
	})
}

func FuzzID(f *testing.F) {
	f.Add("000017-2")
	f.Fuzz(func(t *testing.T, name string) {
		id, ok := ParseID(name)
		if ok && (id.Run < 1 || id.Attempt < 1 || strings.Trim(name, "0123456789-") != "" || id.String() != name) {
			t.Errorf("%q gave %+v", name, id)
		}
	})
}
