package export

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/plannertest"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
)

var keep = flag.Bool("keep", false, "add a file to testdata for each model that has none in this format")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// probes are points of plannertest.Mixed.
var probes = [][]float64{{0.3, 0, 0.5, 1}, {1.7, 2, 6, 3}, {2.5, 1, 1, 4}}

func TestEveryModelPredictsTheSameBits(t *testing.T) {
	for kind, model := range plannertest.Models {
		t.Run(kind, func(t *testing.T) {
			fitted := plannertest.Fit(t, plannertest.Mixed+model, 16, plannertest.MixedSimulator)
			file := must(Encode(t.Context(), fitted))
			loaded := must(Read(t.Context(), kind, bytes.NewReader(file)))
			points := must(problem.Sample(fitted.Problem().Inputs, 200, 7))
			for what, of := range map[string]func(*emulator.Emulator) any{
				"predictions":   func(s *emulator.Emulator) any { return must(s.PredictPoints(t.Context(), points)) },
				"leave-one-out": func(s *emulator.Emulator) any { return must(s.LeaveOneOut(t.Context())) },
				"the rest": func(s *emulator.Emulator) any {
					c := s.Problem()
					return []any{s.Runs(), s.Failed(), s.Errors, s.Noise(1, 2), c.Inputs, c.Outputs, c.Axes, s.Kind(), c.Seed}
				},
			} {
				if !reflect.DeepEqual(of(fitted), of(loaded)) {
					t.Errorf("%s differ", what)
				}
			}
			if name := fmt.Sprintf("testdata/%d-%s", version, kind); *keep {
				if _, err := os.Stat(name + extension); err != nil {
					expected := must(json.Marshal(must(fitted.PredictPoints(t.Context(), probes))))
					must(0, errors.Join(os.WriteFile(name+extension, file, 0o666), os.WriteFile(name+".json", expected, 0o666)))
				}
			}
		})
	}
}

// Users hold files like these, so none may be made anew once a release has written
// its like. If this fails, keep the old way of reading a model's state beside the new.
func TestEarlierFilesStillPredict(t *testing.T) {
	for kind := range plannertest.Models {
		files := must(filepath.Glob("testdata/*-" + kind + extension))
		if len(files) == 0 {
			t.Errorf("no file of the model %s is kept; run this package's tests with -keep", kind)
		}
		for _, file := range files {
			loaded, err := Load(t.Context(), file)
			if err != nil {
				t.Error(err)
				continue
			}
			var want emulator.Response
			must(0, json.Unmarshal(must(os.ReadFile(strings.TrimSuffix(file, extension)+".json")), &want))
			got := must(loaded.PredictPoints(t.Context(), probes))
			for i := range probes {
				for k, mean := range want.Mean[i] {
					deviation := want.Deviation[i][k]
					if miss := math.Hypot(got.Mean[i][k]-mean, got.Deviation[i][k]-deviation); !(miss <= 1e-6*math.Abs(mean)+1e-3*deviation) {
						t.Errorf("%s: value %d at point %d is %v ± %v, and was %v ± %v", file, k, i, got.Mean[i][k], got.Deviation[i][k], mean, deviation)
					}
				}
				if !(math.Abs(got.Failure[i]-want.Failure[i]) <= 1e-9) {
					t.Errorf("%s: the chance of failure is %v, and was %v", file, got.Failure[i], want.Failure[i])
				}
			}
		}
	}
}

func smallFile(t testing.TB) []byte {
	const file = "input = [{ name = 'x', min = 0, max = 1 }]\noutput = [{ name = 'y' }]\nmodel.kind = 'gp'\n"
	return must(Encode(t.Context(), plannertest.Fit(t, file, 4, func(x []float64) []float64 { return x })))
}

func expectRefusal(t *testing.T, file io.ReadSeeker, text string) {
	t.Helper()
	_, err := Read(t.Context(), "f", file)
	if !errors.As(err, new(*Error)) || !strings.Contains(err.Error(), text) {
		t.Fatalf("the error is %v, and should say %q", err, text)
	}
}

func TestEveryCutAndChangeIsRefused(t *testing.T) {
	file := smallFile(t)
	for at := range file {
		expectRefusal(t, bytes.NewReader(file[:at]), "cut short")
		for _, flip := range []byte{1, 0x20} {
			changed := bytes.Clone(file)
			changed[at] ^= flip
			expectRefusal(t, bytes.NewReader(changed), "f: the file is ")
		}
	}
	expectRefusal(t, bytes.NewReader(append(bytes.Clone(file), '\n')), "checksum")
	expectRefusal(t, bytes.NewReader(bytes.ReplaceAll(file, []byte("\n"), []byte("\r\n"))), "as a binary file")
	expectRefusal(t, strings.NewReader(magic+" 2 whatever comes\n"), "use a newer codriver")
	expectRefusal(t, strings.NewReader("x,y\n1,2\n"), "is no surrogate")
}

func TestDamagedFileTakesNoMemory(t *testing.T) {
	const length = 64 << 20
	path := filepath.Join(t.TempDir(), "large")
	line := fmt.Sprintf("%s 1 %d %064d\n", magic, length, 0)
	must(0, errors.Join(os.WriteFile(path, []byte(line), 0o666), os.Truncate(path, int64(len(line)+length))))
	file := must(os.Open(path))
	defer file.Close()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	expectRefusal(t, file, "checksum")
	expectRefusal(t, strings.NewReader(fmt.Sprintf("%s 1 %d %064d\n{}", magic, maxLength, 0)), "cut short")
	expectRefusal(t, strings.NewReader(fmt.Sprintf("%s 1 %d %064d\n{}", magic, maxLength+1, 0)), "first line")
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > length/16 {
		t.Errorf("refusing took %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}

func TestContentsAreCheckedToo(t *testing.T) {
	_, body, _ := strings.Cut(string(smallFile(t)), "\n")
	edited := func(old, replacement string) io.ReadSeeker {
		if !strings.Contains(body, old) {
			t.Fatalf("the file has no %s", old)
		}
		return bytes.NewReader(seal([]byte(strings.Replace(body, old, replacement, 1))))
	}
	expectRefusal(t, edited(`"kind":"gp"`, `"kind":"later"`), "model.kind")
	expectRefusal(t, edited(`"runs":[1,`, `"runs":[`), "do not fit")
	expectRefusal(t, edited(`"spread":`, `"spread":1`), "other data")
	expectRefusal(t, edited(`"axis":[]`, `"axis":[{"name":"t","min":0,"max":1,"count":16000000}]`), "list its values")

	loaded := must(Read(t.Context(), "f", edited(`"noisy":false}},`, `"noisy":false,"plugin":["./model"]},"on_event":["./hook"]},"added_later":1,`)))
	if again := must(loaded.Freeze()); bytes.Contains(again, []byte("./")) {
		t.Error("a file can name a program")
	}
}

func TestIs(t *testing.T) {
	t.Chdir(t.TempDir())
	file := smallFile(t)
	for name, c := range map[string]struct {
		text string
		is   bool
	}{
		"whole": {string(file), true}, "cut": {magic[:5], true}, "empty": {"", true}, "scratched": {"x" + string(file), true},
		"junk.surrogate": {"junk", true}, "empty.toml": {"", false}, "campaign": {"seed = 1", false},
	} {
		if must(0, os.WriteFile(name, []byte(c.text), 0o666)); Is(name) != c.is {
			t.Errorf("Is(%q) is not %v", name, c.is)
		}
	}
	if Is(".") || Is("missing") || !Is("missing.surrogate") {
		t.Error("a folder or a missing file is mistaken")
	}
}

// FuzzRead tries each input as a file, and as the contents of a well-sealed one.
func FuzzRead(f *testing.F) {
	for _, file := range [][]byte{smallFile(f), must(os.ReadFile("testdata/1-gp" + extension))} {
		_, body, _ := bytes.Cut(file, []byte("\n"))
		f.Add(file)
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, file := range [][]byte{data, seal(data)} {
			loaded, err := Read(t.Context(), "f", bytes.NewReader(file))
			if err != nil && (!errors.As(err, new(*Error)) || strings.Contains(err.Error(), "(panic")) {
				t.Fatal(err)
			} else if err == nil {
				_, _ = loaded.Predict(t.Context(), []map[string]any{loaded.Problem().Middle()}) // must not panic
			}
		}
	})
}
