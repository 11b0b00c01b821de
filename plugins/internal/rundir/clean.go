package rundir

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
)

// Clean deletes what a simulator has left, except its results and the files
// that the job asks to keep. It removes links, and never follows one. It goes on
// past what it cannot delete.
func (f *Folder) Clean(job Job) error {
	keep := slices.Clone(job.Simulator.Keep)
	for _, output := range job.Outputs {
		if output.From != nil {
			keep = append(keep, FileName(output.From.File))
		}
	}
	var dirs []string
	var problems []error
	walkErr := fs.WalkDir(f.root.FS(), ".", func(path string, entry fs.DirEntry, err error) error {
		kept := Reserved(path) || slices.ContainsFunc(keep, func(pattern string) bool {
			matched, _ := filepath.Match(pattern, path)
			return matched || pattern == path
		})
		switch {
		case err != nil:
			problems = append(problems, err)
		case path == ".":
		case kept && entry.IsDir():
			return fs.SkipDir
		case entry.IsDir():
			dirs = append(dirs, path)
		case !kept:
			// NFS shows a deleted file under such a name for as long as it is open.
			if err := f.root.Remove(path); !errors.Is(err, fs.ErrNotExist) && !strings.HasPrefix(entry.Name(), ".nfs") {
				problems = append(problems, err)
			}
		}
		return nil
	})
	for _, dir := range slices.Backward(dirs) {
		if err := f.root.Remove(dir); !errors.Is(err, fs.ErrExist) { // it holds a file that is kept
			problems = append(problems, err)
		}
	}
	return errors.Join(walkErr, errors.Join(problems...))
}
