package rundir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/durable"
)

// HasCopy reports whether a run folder has a file of its own at a path: a template, or
// one that was copied.
func HasCopy(s Simulator, path string) bool {
	path = filepath.Clean(path)
	return slices.Contains(s.Templates, path) || slices.ContainsFunc(s.Copy, func(copied string) bool {
		return filepath.IsLocal(copied) && (path == copied || strings.HasPrefix(path, copied+"/"))
	})
}

// CheckWritten returns an error if a file is still the copy that the run was given, and so
// holds the results of some earlier run. A copy keeps its time, which is before the job's.
func (f *Folder) CheckWritten(s Simulator, name string) error {
	file, err := f.root.Stat(name)
	job, jobErr := f.root.Stat(jobFile)
	if err == nil && jobErr == nil && HasCopy(Simulator{Copy: s.Copy}, name) && !slices.Contains(s.Templates, name) && file.ModTime().Before(job.ModTime()) {
		return fmt.Errorf("%s came with simulator.copy, and the simulator has not written it; remove old results from what is copied", name)
	}
	return nil
}

// A copier copies one entry of a simulator's Copy.
type copier struct {
	top     string          // its name in the run folder
	staging string          // the run folder
	taken   map[string]bool // the names that templates and links will have
}

// copyFiles gives a run folder its own copies. They are synced, since a mesh that a
// power cut has left short may still be read.
func copyFiles(campaignDir, staging string, s Simulator) error {
	taken := map[string]bool{}
	for _, file := range slices.Concat(s.Templates, s.Files) {
		taken[LinkName(file)] = true
	}
	for _, file := range s.Copy {
		c := copier{top: LinkName(file), staging: staging, taken: taken}
		if !filepath.IsAbs(file) {
			file = filepath.Join(campaignDir, file)
		}
		if err := os.MkdirAll(filepath.Dir(filepath.Join(staging, c.top)), 0o777); err != nil {
			return err
		}
		if err := c.copy(file, c.top, nil); err != nil {
			return fmt.Errorf("simulator.copy: %w", err)
		}
	}
	return nil
}

// copy copies a file or a folder, which lies in the given folders.
func (c copier) copy(source, name string, above []fs.FileInfo) error {
	target := filepath.Join(c.staging, name)
	// A link stays one if it leads to the copy. Through any other, runs would write to
	// one file, so what it leads to is copied.
	if destination, err := os.Readlink(source); err == nil && above != nil && !filepath.IsAbs(destination) {
		if inside, err := filepath.Rel(c.top, filepath.Join(filepath.Dir(name), destination)); err == nil && filepath.IsLocal(inside) {
			return os.Symlink(destination, target)
		}
	}
	info, err := os.Stat(source)
	switch {
	case errors.Is(err, fs.ErrNotExist) && above != nil:
		return nil // a link to nothing, such as an editor's lock
	case err != nil:
		return err
	case info.Mode().IsRegular():
		return copyFile(source, target, info)
	case !info.IsDir():
		return nil // a pipe or a socket holds nothing
	}
	staging, err := os.Stat(c.staging)
	if err != nil {
		return err
	}
	if os.SameFile(info, staging) || slices.ContainsFunc(above, func(folder fs.FileInfo) bool { return os.SameFile(folder, info) }) {
		return fmt.Errorf("%s leads back to a folder that is being copied; remove the link, or copy less", source)
	}
	entries, err := os.ReadDir(source)
	if err == nil {
		err = os.Mkdir(target, 0o777)
	}
	for i := 0; err == nil && i < len(entries); i++ {
		if inner := filepath.Join(name, entries[i].Name()); !c.taken[inner] {
			err = c.copy(filepath.Join(source, entries[i].Name()), inner, append(above, info))
		}
	}
	if err != nil {
		return err
	}
	return durable.SyncPath(target)
}

// copyFile keeps the time of the last change, by which make and solvers judge a file.
func copyFile(source, target string, info fs.FileInfo) error {
	from, err := os.Open(source)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm()|0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, os.Chtimes(target, info.ModTime(), info.ModTime()), to.Sync(), to.Close())
}
