// Command figures draws the pictures of the documentation. In this folder,
//
//	go run .                     runs the example solvers, and draws their pictures
//	go run . -curves errors.csv  draws docs/learning-curves.png, and nothing else
//
// The table has the columns problem, method, runs and error, in any order and
// among any others. Rows that differ only in error, such as those of several
// seeds, are drawn as their median.
//
// It is a module of its own so that its dependencies stay out of codriver's.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
)

func main() {
	curves := flag.String("curves", "", "draw learning curves from this CSV `table`, instead of the examples")
	root := flag.String("root", "../..", "the `folder` that holds docs/ and examples/")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := drawAll(*root, *curves); err != nil {
		fmt.Fprintln(os.Stderr, "figures:", err)
		os.Exit(1)
	}
}

func drawAll(root, curves string) error {
	if curves != "" {
		return drawCurves(curves, filepath.Join(root, "docs", "learning-curves.png"))
	}
	return errors.Join(
		drawODE(filepath.Join(root, "examples", "ode", "ode.png")),
		drawDarcy(filepath.Join(root, "examples", "darcy", "darcy.png")),
		drawBlade(filepath.Join(root, "examples", "fem", "fem.png")),
	)
}
