package rundir

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
)

// Clean deletes what a simulator has left, except its results and the files
// that the job asks to keep. It removes links, and never follows one.
func (f *Folder) Clean(job Job) error {
	keep := slices.Clone(job.Simulator.Keep)
	for _, output := range job.Outputs {
		if output.From != nil {
			keep = append(keep, FileName(output.From.File))
		}
	}
	var dirs []string
	err := fs.WalkDir(f.root.FS(), ".", func(path string, entry fs.DirEntry, err error) error {
		kept := Reserved(path) || slices.ContainsFunc(keep, func(pattern string) bool {
			matched, _ := filepath.Match(pattern, path)
			return matched || pattern == path
		})
		switch {
		case err != nil || path == ".":
			return err
		case kept && entry.IsDir():
			return fs.SkipDir
		case entry.IsDir():
			dirs = append(dirs, path)
		case !kept:
			return f.root.Remove(path)
		}
		return nil
	})
	for _, dir := range slices.Backward(dirs) {
		if removeErr := f.root.Remove(dir); !errors.Is(removeErr, fs.ErrExist) { // it holds a file that is kept
			err = errors.Join(err, removeErr)
		}
	}
	return err
}
