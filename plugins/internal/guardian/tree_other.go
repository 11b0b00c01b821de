//go:build !linux

package guardian

import "syscall"

// Outside Linux the process group is all that can be followed.

func adoptOrphans() {}

func childAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

func strays(int) []int { return nil }
