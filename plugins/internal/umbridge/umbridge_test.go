package umbridge

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/laxjson"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

var outputs = []rundir.Output{{Name: "a"}, {Name: "b", Axes: []string{"t"}, Shape: field.Shape{2}}}

// evaluate makes a run on a server that gives this answer.
func evaluate(t *testing.T, status int, answer string) string {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/Evaluate" {
			fmt.Fprint(w, `{"models": ["forward"], "inputSizes": [1], "outputSizes": [1, 2]}`)
			return
		}
		w.WriteHeader(status)
		fmt.Fprint(w, answer)
	}))
	defer server.Close()
	call := adapter.Call{Job: rundir.Job{Inputs: []rundir.Input{{Name: "x", Value: 1.0}}, Outputs: outputs}}
	call.Job.Simulator.UMBridge = &rundir.Server{URL: server.URL, Model: "forward"}
	dir := t.TempDir()
	call.Job.ID, call.Progress = rundir.ID{Run: 1, Attempt: 1}, func(rundir.Progress) {}
	if err := rundir.Publish(dir, dir, call.Job); err != nil {
		t.Fatal(err)
	}
	call.Folder, _ = rundir.Open(dir, call.Job.ID)
	defer call.Folder.Close()
	var a Adapter
	if err := a.Prepare(t.Context(), call); err != nil {
		t.Fatal(err)
	}
	got, err := a.Evaluate(t.Context(), call)
	if excuse := (adapter.Excuse{}); errors.As(err, &excuse) {
		return string(excuse.Outcome)
	} else if err != nil {
		return err.Error()
	}
	return fmt.Sprint(got["a"].Numbers, got["b"].Numbers)
}

func TestAnswers(t *testing.T) {
	for _, test := range []struct {
		status       int
		answer, want string
	}{
		{200, `{"output": [[1], [2, 3e-300]]}`, "[1] [2 3e-300]"},
		{200, `{"config": {"output": [7, 8, 9]}, "output": [[1], [2, 3]], "seconds": 4}`, "[1] [2 3]"},
		{200, `{"output": [[1], [2, nan]]}`, `"b" is NaN at index [1]`},
		{200, `{"output": [[null], [2, 3]]}`, `"a" is NaN`},
		{200, `{"output": [[1], [2, 3], "diverged"]}`, `"diverged"`},
		{200, `{"output": [[1], [2, 3, 4, 5]]}`, `"b" is an array of 4 values`},
		{200, `{"output": [[1], [2]]}`, `"b" is an array of 1`},
		{200, `{"output": [[1], [2, 3`, "not a complete"},
		{200, `{}`, "has no output"},
		{500, `{"error": {"type": "InvalidInput", "message": "too hot"}}`, "InvalidInput: too hot"},
		{400, `{"error": {"type": "ModelNotFound"}}`, "unstartable"},
		{503, ``, "busy"},
		{502, ``, "lost"},
	} {
		if got := evaluate(t, test.status, test.answer); !strings.Contains(got, test.want) {
			t.Errorf("%+v gave %s", test, got)
		}
	}
}

func FuzzAnswer(f *testing.F) {
	f.Add([]byte(`{"z": {"output": [1]}, "output": [[1], [2e3, -0.5]]}`))
	f.Add([]byte(`{"output": [[nan], [null, 1]], "error": {"type": "a", "message": "b"}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		if judge(&http.Response{StatusCode: http.StatusInternalServerError}, body) == nil {
			t.Error("an error passed for an answer")
		}
		got, err := parseAnswer(body, outputs)
		numbers := slices.Concat(got["a"].Numbers, got["b"].Numbers)
		if err == nil && (len(numbers) != 3 || field.FirstNotFinite(numbers) >= 0) {
			t.Errorf("%v became data", numbers)
		}
		// What is strict JSON must read as encoding/json has it.
		var members map[string]json.RawMessage
		var vectors [][]*float64
		if json.Unmarshal(body, &members) != nil || json.Unmarshal(members["output"], &vectors) != nil || errors.Is(err, laxjson.ErrDepth) {
			return
		}
		var want []float64
		if all := slices.Concat(vectors...); len(all) == 3 && !strings.Contains(string(members["output"]), "null") {
			want = []float64{*all[0], *all[1], *all[2]}
		}
		if !slices.Equal(numbers, want) {
			t.Errorf("got %v, %v for %v", numbers, err, want)
		}
	})
}
