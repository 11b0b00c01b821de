// Package parallel spreads independent tasks over the cores.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// For calls task(0), …, task(count−1) on up to GOMAXPROCS goroutines and waits
// for them. If each task writes only to storage of its own, the outcome does
// not depend on the number of cores.
//
// No task starts after one has failed or ctx has ended, and the error returned
// is that of the lowest index. A task's panic is raised again in the caller's
// goroutine, where it can be recovered.
func For(ctx context.Context, count int, task func(index int) error) error {
	var (
		next    atomic.Int64
		stopped atomic.Bool
		mutex   sync.Mutex
		first   = failure{index: count}
	)
	fail := func(f failure) {
		stopped.Store(true)
		mutex.Lock()
		defer mutex.Unlock()
		if f.index < first.index {
			first = f
		}
	}
	work := func() {
		index := 0
		defer func() {
			if value := recover(); value != nil {
				fail(failure{index: index, panicked: value})
			}
		}()
		for !stopped.Load() {
			if index = int(next.Add(1)) - 1; index >= count {
				return
			}
			err := ctx.Err()
			if err == nil {
				err = task(index)
			}
			if err != nil {
				fail(failure{index: index, err: err})
			}
		}
	}

	var helpers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), count) - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
	if first.panicked != nil {
		panic(first.panicked)
	}
	return first.err
}

type failure struct {
	index    int
	err      error
	panicked any
}

// Blocks is For over the ranges [from, to) that cut 0, …, count−1 into pieces
// of the given size. The last piece may be shorter.
func Blocks(ctx context.Context, count, size int, task func(from, to int) error) error {
	return For(ctx, (count+size-1)/size, func(block int) error {
		return task(block*size, min((block+1)*size, count))
	})
}
