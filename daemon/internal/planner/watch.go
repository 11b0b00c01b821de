package planner

import (
	"context"
	"fmt"
	"time"
)

// slowWork is how long a fit or a choice may take in silence.
const slowWork = 2 * time.Second

// A Watcher is told of work that has become slow, and calls for end when it is over.
type Watcher func(what string, since time.Time) (end func())

type watcherKey struct{}

// WithWatcher returns a context in which slow fits and choices are reported.
func WithWatcher(ctx context.Context, w Watcher) context.Context {
	return context.WithValue(ctx, watcherKey{}, w)
}

// watch begins some work, and returns what ends it.
func watch(ctx context.Context, format string, args ...any) (end func()) {
	w, ok := ctx.Value(watcherKey{}).(Watcher)
	if !ok {
		return func() {}
	}
	began, told := time.Now(), make(chan func(), 1)
	timer := time.AfterFunc(slowWork, func() { told <- w(fmt.Sprintf(format, args...), began) })
	return func() {
		if !timer.Stop() {
			(<-told)()
		}
	}
}
