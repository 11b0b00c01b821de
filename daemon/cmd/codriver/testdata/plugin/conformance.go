package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/codriver-sim/codriver/sdk"
)

// conform is the conformance simulator. See conformance_test.go.
func conform(_ context.Context, run *sdk.Run) (sdk.Outputs, error) {
	var rows, columns int
	shape, _ := os.ReadFile("shape")
	if _, err := fmt.Sscan(string(shape), &rows, &columns); err != nil {
		return nil, err
	}
	mode := run.Int("mode")
	switch note("starts", mode); {
	case mode == 1:
		return nil, errors.New("the mesh is tangled")
	case mode == 2:
		_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
		fallthrough
	case mode == 3:
		time.Sleep(time.Hour)
	case mode == 4:
		fmt.Print(strings.Repeat("o", 3<<20))
		fmt.Fprint(os.Stderr, strings.Repeat("e", 3<<20))
	case mode == 5 && !exists("asked"):
		note("asked")
		return nil, fmt.Errorf("no seat is free: %w", sdk.ErrBusy)
	case mode == 6:
		run.Progress(0.25, fmt.Sprint(run.Options["word"], " ", run.Options["count"]))
		for exists("hold") {
			time.Sleep(10 * time.Millisecond)
		}
	case mode == 7:
		rows++
	}
	field := make([]float64, rows*columns)
	for n := range field {
		field[n] = float64(n) / 7
	}
	outputs := sdk.Outputs{"f": sdk.Field(field, rows, columns)}
	for _, name := range []string{"a", "b", "c"} {
		outputs["y"+name] = sdk.Scalar(run.Float(name))
	}
	return outputs, nil
}
