package parallel

import (
	"context"
	"errors"
	"fmt"
	"testing"
)

func TestBlocksVisitEachIndexOnce(t *testing.T) {
	for _, count := range []int{0, 1, 7, 8, 1000} {
		visits := make([]int, count)
		err := Blocks(t.Context(), count, 4, func(from, to int) error {
			for i := from; i < to; i++ {
				visits[i]++
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		for i, n := range visits {
			if n != 1 {
				t.Fatalf("index %d of %d was visited %d times", i, count, n)
			}
		}
	}
}

func TestLowestErrorWins(t *testing.T) {
	for range 200 {
		err := For(t.Context(), 100, func(index int) error {
			if index >= 17 {
				return fmt.Errorf("task %d", index)
			}
			return nil
		})
		if err == nil || err.Error() != "task 17" {
			t.Fatalf("got %v, want the error of task 17", err)
		}
	}
}

func TestEndedContextStartsNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := For(ctx, 10, func(int) error { return errors.New("started") })
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestPanicReachesCaller(t *testing.T) {
	defer func() {
		if value := recover(); value != "broken" {
			t.Errorf("recovered %v", value)
		}
	}()
	_ = For(t.Context(), 10, func(int) error { panic("broken") })
}
