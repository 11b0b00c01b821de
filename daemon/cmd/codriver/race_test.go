//go:build race

package main_test

// Under the race detector, the binary is built with it too.
var buildFlags = []string{"-race"}
