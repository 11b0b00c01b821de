package worker

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// surveySize bounds the files that are looked at, twice in each run, under each link.
const surveySize = 2000

// A survey holds the size and the time of the last change of each linked file, by its
// name in the run folder.
type survey map[string][2]int64

// surveyLinks looks at the files that all runs share.
func (w *Worker) surveyLinks(folder *rundir.Folder, job rundir.Job) survey {
	if len(job.Simulator.Files) == 0 {
		return nil
	} else if _, err := os.Stat(folder.Path()); err != nil {
		return nil // the campaign has been moved
	}
	found := survey{}
	runs, _ := os.Stat(w.RunsDir)
	for _, file := range job.Simulator.Files {
		name := rundir.LinkName(file)
		// The original is looked at, since a simulator may safely replace its link with a file.
		if !filepath.IsAbs(file) {
			file = filepath.Join(w.CampaignDir, file)
		}
		found.add(file, name, runs)
	}
	return found
}

// add surveys a file or a folder, the upper levels first.
func (s survey) add(path, name string, runs fs.FileInfo) {
	queue := []string{""}
	for i := 0; i < min(len(queue), surveySize); i++ {
		info, err := os.Stat(filepath.Join(path, queue[i]))
		// Python compiles its modules where it finds them, and safely.
		if err != nil || info.Name() == "__pycache__" || os.SameFile(info, runs) {
			continue
		} else if !info.IsDir() {
			s[filepath.Join(name, queue[i])] = [2]int64{info.Size(), info.ModTime().UnixNano()}
			continue
		}
		entries, _ := os.ReadDir(filepath.Join(path, queue[i]))
		for _, entry := range entries {
			queue = append(queue, filepath.Join(queue[i], entry.Name()))
		}
	}
}

// compare returns a warning if a later survey differs.
func (s survey) compare(later survey) string {
	const most = 3
	if s == nil || later == nil {
		return ""
	}
	all := maps.Clone(s)
	maps.Copy(all, later)
	changed := slices.DeleteFunc(slices.Sorted(maps.Keys(all)), func(name string) bool { return s[name] == later[name] })
	if len(changed) == 0 {
		return ""
	} else if len(changed) > most {
		changed = append(changed[:most], "more")
	}
	return fmt.Sprintf("%s changed during the run, and all runs share what simulator.files links; "+
		"if the simulator writes there, list it under simulator.copy instead, and withdraw the runs", strings.Join(changed, ", "))
}
