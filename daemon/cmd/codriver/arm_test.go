package main_test

import (
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
)

func TestCampaignOnARM(t *testing.T) {
	t.Parallel()
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("only amd64 Linux emulates it")
	}
	need(t, "qemu-aarch64")
	c := byRoute(t, "directory", "[stop]\nruns = 20\n[model]\nkind = 'gp'\n")
	build := exec.Command("go", "build", "-o", c.path("codriver-arm64"), ".")
	build.Env = append(os.Environ(), "GOARCH=arm64", "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	emulated := func(args ...string) string {
		return c.spawn(exec.Command("qemu-aarch64", append([]string{"./codriver-arm64"}, args...)...)).expect(0).stdout.String()
	}
	if version := emulated("version"); !strings.Contains(version, "neon") {
		t.Errorf("version says %s", version)
	}
	emulated("run")
	c.expectStatus("finished", counts{Done: 20})
	if estimate := c.status().Error["z"]; !(estimate < 0.05) {
		t.Errorf("the estimated error of a product of two inputs is %v", estimate)
	}
}
