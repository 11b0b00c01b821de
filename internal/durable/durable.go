// Package durable writes files so that a reader, or a restart after a power
// cut, sees all of a file or none of it.
//
// It works on open folders, which stay valid when a parent is renamed.
package durable

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// Create writes a file that must not exist, syncs it, and returns it open. It
// is for files that become visible later, by a rename or a link.
func Create(dir *os.Root, name string, data []byte) (*os.File, error) {
	file, err := dir.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	if err != nil {
		_, _ = file.Close(), dir.Remove(name)
		return nil, err
	}
	return file, nil
}

// Write is Create for a file that need not stay open.
func Write(dir *os.Root, name string, data []byte) error {
	file, err := Create(dir, name, data)
	if err != nil {
		return err
	}
	return file.Close()
}

// Replace puts data under the name by write, sync and rename.
func Replace(dir *os.Root, name string, data []byte) error {
	temporary := TemporaryName()
	err := Write(dir, temporary, data)
	if err == nil {
		err = dir.Rename(temporary, name)
	}
	if err != nil {
		_ = dir.Remove(temporary)
		return err
	}
	return Sync(dir)
}

// ReplaceFile is Replace for a path. It creates the folders on the way.
func ReplaceFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	dir, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(Replace(dir, filepath.Base(path), data), dir.Close())
}

// CreateFile makes a file appear whole at a path, or fails with [fs.ErrExist].
func CreateFile(path string, data []byte) error {
	if _, err := os.Lstat(path); err == nil {
		return fs.ErrExist
	}
	dir, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	temporary := TemporaryName()
	if err := Write(dir, temporary, data); err != nil {
		return err
	}
	defer func() { _ = dir.Remove(temporary) }()
	err = dir.Link(temporary, filepath.Base(path))
	if err != nil && !errors.Is(err, fs.ErrExist) {
		err = dir.Rename(temporary, filepath.Base(path)) // the file system may have no hard links
	}
	if err != nil {
		return err
	}
	return Sync(dir)
}

// Full reports whether an error is that of a full disk or quota. bbolt passes
// some on only as text.
func Full(err error) bool { return err != nil && SaysFull(err.Error()) }

// SaysFull reports whether a text has the system's words for a full disk or
// quota, as Go or the C library gives them.
func SaysFull(text string) bool {
	text = strings.ToLower(text) // C starts them with a capital
	return strings.Contains(text, syscall.ENOSPC.Error()) || strings.Contains(text, syscall.EDQUOT.Error())
}

// TemporaryName returns an unused, hidden file name.
func TemporaryName() string { return ".tmp-" + rand.Text() }

// Sync makes the entries of a folder durable, where its file system can.
func Sync(dir *os.Root) error { return syncDir(dir.Open(".")) }

// SyncPath is Sync for a path.
func SyncPath(path string) error { return syncDir(os.Open(path)) }

func syncDir(dir *os.File, err error) error {
	if err != nil {
		return err
	}
	err = dir.Sync()
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil
	}
	return errors.Join(err, dir.Close())
}
