package linalg

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestGodebugLowersThePath(t *testing.T) {
	const marker = "LINALG_REPORT_PATH"
	if os.Getenv(marker) != "" {
		fmt.Printf("path=%s;", InstructionSet())
		return
	}
	for setting, ceiling := range map[string]path{"cpu.avx512f=off": avx2, "cpu.avx2=off": plainGo} {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), marker+"=1", "GODEBUG="+os.Getenv("GODEBUG")+","+setting)
		output, err := child.CombinedOutput()
		if want := fmt.Sprintf("path=%s;", min(active, ceiling)); err != nil || !strings.Contains(string(output), want) {
			t.Errorf("%s gave %q (%v), want %q", setting, output, err, want)
		}
	}
}
