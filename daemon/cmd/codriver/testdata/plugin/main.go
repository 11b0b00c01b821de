// Command plugin is a simulator that misbehaves on demand. It has the inputs x1
// and x2 and the outputs y and z, like the script that the tests write.
package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/sdk"
)

func note(file string, values ...any) {
	log, err := os.OpenFile(filepath.Join(os.Getenv("CODRIVER_CAMPAIGN"), file), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		panic(err)
	}
	defer log.Close()
	fmt.Fprintln(log, values...)
}

func exists(file string) bool {
	_, err := os.Stat(file)
	return err == nil
}

func main() {
	note("launches", os.Getpid())
	fmt.Print("a library's banner,\nwhich lacks its line end")
	if exists("broken") {
		fmt.Fprintln(os.Stderr, "libsolver.so: cannot open shared object file")
		os.Exit(127)
	}
	if len(os.Args) > 1 {
		sdk.Serve(sdk.Simulator{Evaluate: conform})
		return
	}
	sdk.Serve(sdk.Simulator{Describe: describe, Evaluate: evaluate})
}

func describe(sdk.Options) (sdk.Description, error) {
	return sdk.Description{
		Inputs:  []sdk.Input{{Name: "x1", Min: 0, Max: 1}, {Name: "x2", Min: 0, Max: 1}},
		Outputs: []sdk.Output{{Name: "y"}, {Name: "z"}},
	}, nil
}

func evaluate(_ context.Context, run *sdk.Run) (sdk.Outputs, error) {
	folder := filepath.Base(run.Dir)
	note("starts", folder)
	fmt.Println("stdout of", folder)
	fmt.Fprintln(os.Stderr, "stderr of", folder)
	if exists("hold") {
		stray := exec.Command("setsid", "sleep", "300")
		if err := stray.Start(); err != nil {
			return nil, err
		}
		note("pids", os.Getpid(), stray.Process.Pid)
		run.Progress(0.25, "holding")
		for exists("hold") {
			time.Sleep(10 * time.Millisecond)
		}
	}
	time.Sleep(20 * time.Millisecond)
	x1, x2 := run.Float("x1"), run.Float("x2")
	outputs := sdk.Outputs{"y": sdk.Scalar(math.Sin(6*x1) + x2), "z": sdk.Scalar(x1 * x2)}

	switch run.Options[fmt.Sprint(run.Number)] {
	case "error":
		return nil, errors.New("the mesh is tangled")
	case "panic":
		panic("out of range")
	case "exit":
		os.Exit(7)
	case "hang":
		note("pids", os.Getpid())
		time.Sleep(time.Hour)
	case "missing":
		delete(outputs, "y")
	case "nan":
		outputs["y"] = sdk.Scalar(math.NaN())
	case "array":
		outputs["y"] = sdk.Array{Shape: []int{2, 3}, Values: make([]float64, 6)}
	case "input":
		run.Float("x3")
	case "loud":
		fmt.Println(strings.Repeat("o", 3<<20))
		outputs["unasked"] = sdk.Array{Shape: []int{1 << 20}, Values: make([]float64, 1<<20)}
	case "exact":
		outputs = sdk.Outputs{"y": sdk.Scalar(1e-300), "z": sdk.Scalar(-0.9999999999999999)}
	}
	return outputs, nil
}
