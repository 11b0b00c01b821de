package main_test

import (
	"archive/zip"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/state"
)

// The settings under which the binary uses at most AVX2, as the releases did when
// they made the archives, and no vector instructions at all.
const (
	releasedVectors = "GODEBUG=cpu.avx512f=off"
	noVectors       = "GODEBUG=cpu.avx2=off,cpu.fma=off"
)

// Each archive under testdata/released holds a campaign and its export as a
// release wrote them, with what that release predicted. See make.py there.
func TestReleasedSurrogatesPredictTheSame(t *testing.T) {
	archives, _ := filepath.Glob("testdata/released/*/*.zip")
	if len(archives) == 0 {
		t.Fatal("no released campaign")
	}
	for _, archive := range archives {
		t.Run(strings.TrimPrefix(archive, "testdata/released/"), func(t *testing.T) {
			t.Parallel()
			c := unpackReleased(t, archive)
			for _, vectors := range []string{releasedVectors, noVectors} {
				c.expectReleasedPredictions(vectors, "exported.surrogate")

				// A stored fit is valid for the very bits of its data. Principal
				// components depend on the vector instructions, and standardised
				// outputs on the architecture, so a campaign may then fit again.
				sameVectors := vectors == releasedVectors && linalg.InstructionSet() != "go"
				hasComponents := strings.HasSuffix(archive, "-fields.zip")
				if runtime.GOARCH != "amd64" || hasComponents && !sameVectors {
					continue
				}
				stored := c.storedFits()
				c.expectReleasedPredictions(vectors, ".")
				if !cmp.Equal(stored, c.storedFits()) {
					t.Errorf("with %s the stored fit was replaced", vectors)
				}
			}
		})
	}
}

// The test above relies on a new fit showing in the store.
func TestReleasedFitIsReplacedAfterAnEdit(t *testing.T) {
	c := unpackReleased(t, "testdata/released/1/gp.zip")
	stored := c.storedFits()
	c.edit("matern32", "matern52")
	c.do("predict", "--at", "at.csv")
	if cmp.Equal(stored, c.storedFits()) {
		t.Error("the store has the fit of the other kernel")
	}
}

func unpackReleased(t *testing.T, path string) *campaign {
	t.Helper()
	archive, err := zip.OpenReader(path)
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	c := &campaign{t: t, dir: t.TempDir()}
	if err := os.CopyFS(c.dir, archive); err != nil {
		t.Fatal(err)
	}
	return c
}

func (c *campaign) storedFits() state.Fits {
	c.t.Helper()
	stored, err := state.Read(c.path("state.db"), time.Second)
	if err != nil {
		c.t.Fatal(err)
	}
	return stored.Fits
}

// expectReleasedPredictions compares each mean and standard deviation with the
// released one, to a millionth of the output's spread over the predicted points.
func (c *campaign) expectReleasedPredictions(vectors, source string) {
	c.t.Helper()
	got := c.numericColumns(c.do(vectors, "predict", source, "--at", "at.csv"))
	want := c.numericColumns(c.read("predictions.csv"))
	for name, values := range want {
		spread := 1.0
		if strings.HasPrefix(name, "y") {
			spread = stat.StdDev(want[strings.TrimSuffix(name, "_sd")], nil)
		}
		near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-6*spread }
		if !slices.EqualFunc(got[name], values, near) {
			c.t.Errorf("%s with %s: %s is %v, but was %v", source, vectors, name, got[name], values)
		}
	}
}

// numericColumns returns the numbers in each column of a table.
func (c *campaign) numericColumns(table string) map[string][]float64 {
	c.t.Helper()
	rows, err := csv.NewReader(strings.NewReader(table)).ReadAll()
	if err != nil || len(rows) < 2 {
		c.t.Fatalf("not a table of predictions: %v\n%s", err, table)
	}
	columns := map[string][]float64{}
	for _, row := range rows[1:] {
		for k, name := range rows[0] {
			value, err := strconv.ParseFloat(row[k], 64)
			if err == nil {
				columns[name] = append(columns[name], value)
			}
		}
	}
	return columns
}
