package main_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// Each folder under testdata/formats is a campaign as a release has stored it,
// with the table that its runs gave then. Every later release must open it whole.
func TestStoredCampaignsOpen(t *testing.T) {
	dirs, _ := filepath.Glob("testdata/formats/*")
	if len(dirs) == 0 {
		t.Fatal("no stored campaign")
	}
	for _, dir := range dirs {
		for _, without := range []string{"nothing", "runs", "state.db"} {
			t.Run(filepath.Base(dir)+" without "+without, func(t *testing.T) {
				t.Parallel()
				c := &campaign{t: t, dir: t.TempDir()}
				if err := os.CopyFS(c.dir, os.DirFS(dir)); err != nil {
					t.Fatal(err)
				}
				c.remove(without)
				if diff := cmp.Diff(c.read("runs.csv"), c.do("runs", "--long")); diff != "" {
					t.Error(diff)
				}
				c.edit("stop.runs = 6", "stop.runs = 7")
				c.do("run")
				c.expectStatus("finished", counts{Done: 6, Failed: 1})
				if !strings.HasPrefix(c.do("runs", "--long"), c.read("runs.csv")) {
					t.Error("the stored runs have changed")
				}
			})
		}
	}
}
