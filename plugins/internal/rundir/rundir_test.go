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

var wantY = []Output{{Name: "y"}}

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

func TestOutputsAsSimulatorsWriteThem(t *testing.T) {
	for text, want := range map[string]float64{
		`{"y": -0.9999999999999999}`: -0.9999999999999999,
		"{\r\n\"y\":1e-300\r\n}\r\n": 1e-300,
		`{"y": .5}`:                  0.5,
		`{"y": 1.25D+03}`:            1250,
		`{"y": [2]}`:                 2,
		`{"log": "a \"y\": 7 }", "r": [NaN, {"y": 9}], "y":3}`: 3,
	} {
		if got, err := ParseOutputs([]byte(text), wantY); err != nil || !cmp.Equal(got, map[string]field.Value{"y": field.Scalar(want)}) {
			t.Errorf("%s gave %v, %v", text, got, err)
		}
		// Whatever part of the file has been written, it must not pass for a result.
		for end := range strings.TrimSpace(text) {
			if got, err := ParseOutputs([]byte(text[:end]), wantY); !errors.Is(err, errSyntax) {
				t.Errorf("%s gave %v, %v", text[:end], got, err)
			}
		}
	}
}

func TestBadOutputsHaveReasons(t *testing.T) {
	for text, want := range map[string]string{
		`{"y": nan}`: "not a finite", `{"y": *****}`: "not a finite", `{"y": null}`: "is null", `{"y": true}`: "not a number",
		`{"y": "1.5"}`: "without quotes", `{"y": [1, 2]}`: "array of 2", `{"y": {}}`: "an object", `{}`: "holds nothing",
		`{y: 1}`: "not a complete", `{"y": 1,5}`: "not a complete", `[1]`: "not a complete", `null`: "not a complete",
		`{"y": 1}{"y": 2}`: "not a complete", "": "empty",
	} {
		if got, err := ParseOutputs([]byte(text), wantY); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, %v", text, got, err)
		}
	}
}

func TestFields(t *testing.T) {
	wanted := []Output{{Name: "y", Axes: []string{"x", "t"}, Shape: field.Shape{2, 3}, Grid: "g"}}
	for _, text := range []string{`[[1, 2, 3], [4, 5, 6]]`, `[[[1], [2], [3]], [[4], [5], [6]]]`, `[[1,2,3,],[4,5,6,],]`} {
		got, err := ParseOutputs([]byte(`{"y": `+text+`}`), wanted)
		if diff := cmp.Diff(field.Value{Grid: "g", Numbers: []float64{1, 2, 3, 4, 5, 6}}, got["y"]); err != nil || diff != "" {
			t.Error(text, err, diff)
		}
	}
	for text, want := range map[string]string{
		`[[1, 2], [3, 4], [5, 6]]`:    "is an array of 3 × 2 values, and should be an array of 2 × 3 values (x × t)",
		`[1, 2, 3, 4, 5, 6]`:          "is an array of 6 values, and should be",
		`7`:                           "is one number, and should be",
		`[[1, 2, 3], [4, 5]]`:         "unequal length or depth at index [1]",
		`[[1, 2, 3], 4]`:              "unequal length or depth",
		`[1, [2, 3]]`:                 "unequal length or depth",
		`[[1, 2, 3], [4, null, 6]]`:   "is null at index [1 1], which is not a finite number",
		`[[1, "a", 3], [4, 5, 6]]`:    `is the text "a" at index [0 1]`,
		`[[], []]`:                    "empty array",
		strings.Repeat("[", 1000_000): "not a complete",
	} {
		if got, err := ParseOutputs([]byte(`{"y": `+text+`}`), wanted); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50s gave %v, %v", text, got, err)
		}
	}
}

func FuzzOutputs(f *testing.F) {
	f.Add([]byte(`{"y": [[1, 2e3], [.5, 1D2]], "z": {"a": "\"", "b": [NaN]}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		got, err := ParseOutputs(data, []Output{{Name: "y", Shape: field.Shape{2, 2}}})
		if numbers := got["y"].Numbers; err == nil && (len(numbers) != 4 || field.FirstNotFinite(numbers) >= 0) {
			t.Errorf("%v became data", numbers)
		}
	})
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

func TestInputsAreJSON(t *testing.T) {
	job := Job{Inputs: []Input{{"z", 1e-7, false}, {`a "<b>"`, "x\\y", false}, {"n", 3.0, true}}}
	if got, want := string(job.InputsJSON()), `{"z": 1e-07, "a \"<b>\"": "x\\y", "n": 3}`+"\n"; got != want {
		t.Errorf("got %s", got)
	}
	var values map[string]any
	if err := json.Unmarshal(job.InputsJSON(), &values); err != nil || !cmp.Equal(values, job.Values()) {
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
	if err := folder.root.WriteFile(jobFile, []byte(`{"format": 2}`), 0o666); err != nil {
		t.Fatal(err)
	}
	if _, err := folder.Job(); err == nil || !strings.Contains(err.Error(), "newer codriver") {
		t.Error(err)
	}
}
