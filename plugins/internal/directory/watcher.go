// Package directory is the executor that starts nothing: it watches run
// folders that workers, or the user's own scripts, serve from anywhere.
package directory

import (
	"path/filepath"

	"github.com/fsnotify/fsnotify"
)

// A Watcher turns file events into a signal to look again. It is only ever a
// shortcut: no events come for another machine's writes, and the system may
// refuse a watch, so its owner polls as well. A nil Watcher does nothing.
type Watcher struct {
	events *fsnotify.Watcher
}

// NewWatcher signals wake, without blocking, when a file whose name matters
// changes. It returns nil if the system has no watcher to give.
func NewWatcher(wake chan<- struct{}, matters func(name string) bool) *Watcher {
	events, err := fsnotify.NewWatcher()
	if err != nil {
		return nil
	}
	go func() {
		for {
			select {
			case event, open := <-events.Events:
				if !open {
					return
				}
				if !matters(filepath.Base(event.Name)) {
					continue
				}
			case _, open := <-events.Errors: // the queue overflowed, so anything may have happened
				if !open {
					return
				}
			}
			select {
			case wake <- struct{}{}:
			default:
			}
		}
	}()
	return &Watcher{events: events}
}

// Add watches the files directly inside a folder.
func (w *Watcher) Add(dir string) {
	if w != nil {
		_ = w.events.Add(dir)
	}
}

// Remove undoes Add.
func (w *Watcher) Remove(dir string) {
	if w != nil {
		_ = w.events.Remove(dir)
	}
}

// Close ends all watches.
func (w *Watcher) Close() {
	if w != nil {
		_ = w.events.Close()
	}
}
