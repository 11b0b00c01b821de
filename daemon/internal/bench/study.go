package bench

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
)

// The tables that a study's folder may have.
const trainFile, testFile = "train.csv", "test.csv"

// freshSeed is that of the fresh runs, and no campaign's.
const freshSeed = 1_000_003

// A study is a folder with a campaign. If it has a table of runs, that is fitted as it is.
type study struct {
	name, dir string
	work      string // holds a copy of the folder for each campaign
}

// findStudies returns the campaigns in and below some folders.
func findStudies(folders []string, work string) (studies []study, _ error) {
	for _, folder := range folders {
		before := len(studies)
		err := filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || !entry.IsDir() || !exists(filepath.Join(path, campaign.FileName)) {
				return err
			}
			dir, err := filepath.Abs(path)
			if err != nil {
				return err
			}
			name := filepath.Base(dir)
			for _, other := range studies {
				if other.name == name {
					return fmt.Errorf("%s and %s have the same name; rename one", other.dir, dir)
				}
			}
			studies = append(studies, study{name: name, dir: dir, work: filepath.Join(work, name)})
			return fs.SkipDir
		})
		if err != nil {
			return nil, err
		} else if len(studies) == before {
			return nil, fmt.Errorf("%s has no %s, and nor has any folder in it", folder, campaign.FileName)
		}
	}
	return studies, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (s study) isTable() bool { return exists(filepath.Join(s.dir, trainFile)) }

// copyAs returns a copy of the study in which some dotted keys are changed. One that is
// there from an earlier benchmark is kept, so that its campaign goes on.
func (s study) copyAs(name string, keys map[string]any) (*sandbox, error) {
	box := &sandbox{dir: filepath.Join(s.work, name)}
	if exists(box.dir) {
		return box, nil
	}
	text, err := os.ReadFile(filepath.Join(s.dir, campaign.FileName))
	var top map[string]any
	if err == nil {
		err = toml.Unmarshal(text, &top)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", filepath.Join(s.dir, campaign.FileName), err)
	}
	// Whatever the study has run for its owner must stay out of the copy, and untouched.
	top["runs_dir"], top["state_dir"] = "bench-runs", "bench-state"
	for key, value := range keys {
		section, last, dotted := strings.Cut(key, ".")
		if !dotted {
			top[key] = value
			continue
		}
		inner, ok := top[section].(map[string]any)
		if !ok {
			inner = map[string]any{}
		}
		inner[last], top[section] = value, inner
	}
	if text, err = toml.Marshal(top); err != nil {
		return nil, err
	}
	if err := os.CopyFS(box.dir, os.DirFS(s.dir)); err != nil {
		return nil, err
	}
	return box, box.write(campaign.FileName, text)
}

// freshRuns returns the path of the runs to score on: the study's own, or else a new hypercube.
func (s study) freshRuns(ctx context.Context, count int) (string, error) {
	if own := filepath.Join(s.dir, testFile); exists(own) {
		return own, nil
	} else if s.isTable() {
		return "", fmt.Errorf("%s has a %s, and needs a %s beside it", s.dir, trainFile, testFile)
	}
	box, err := s.copyAs("fresh", map[string]any{
		"seed": freshSeed, "stop.runs": count, "design.initial": count, "design.initial_kind": campaign.Sobol,
		"design.criterion": "space-filling", "model.kind": "gp", "executor.parallel": 2,
	})
	if err != nil {
		return "", err
	}
	if _, err := box.run(ctx, "", "run"); err != nil {
		return "", err
	}
	table, err := box.run(ctx, "", "runs", "--long")
	if err != nil {
		return "", err
	}
	return filepath.Join(box.dir, testFile), box.write(testFile, table.stdout)
}

// A mark is how one output of one campaign did on the fresh runs.
type mark struct {
	output                    string
	error, coverage, estimate float64
}

// measure runs a campaign to its budget, or imports the table, and scores it as a user would.
func (s study) measure(ctx context.Context, name, fresh string, keys map[string]any) ([]mark, error) {
	box, err := s.copyAs(name, keys)
	if err != nil {
		return nil, err
	}
	fill := []string{"run"}
	if s.isTable() {
		fill = []string{"import", trainFile}
	}
	var printed [3]measurement
	for i, args := range [][]string{fill, {"predict", "--score", "--at", fresh}, {"status", "--json"}} {
		if printed[i], err = box.run(ctx, "", args...); err != nil {
			return nil, err
		}
	}
	var status struct{ Error map[string]float64 }
	rows, err := csv.NewReader(bytes.NewReader(printed[1].stdout)).ReadAll()
	if err = errors.Join(err, json.Unmarshal(printed[2].stdout, &status)); err != nil {
		return nil, err
	}
	number := func(cell string) float64 {
		if value, err := strconv.ParseFloat(cell, 64); err == nil {
			return value
		}
		return math.Inf(1) // a score that is not finite is left empty
	}
	var marks []mark
	for _, row := range rows[1:] {
		marks = append(marks, mark{output: row[0], error: number(row[3]), coverage: number(row[5]), estimate: status.Error[row[0]]})
	}
	return marks, nil
}
