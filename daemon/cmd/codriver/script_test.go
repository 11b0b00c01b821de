package main_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestScripts plays testdata/scripts. "codriver CODE ARGS..." runs the binary
// and expects that exit code.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/scripts",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"codriver": func(ts *testscript.TestScript, _ bool, args []string) {
				code, err := 0, ts.Exec(filepath.Join(binDir, "codriver"), args[1:]...)
				if exit := (*exec.ExitError)(nil); errors.As(err, &exit) {
					code = exit.ExitCode()
				} else {
					ts.Check(err)
				}
				if strconv.Itoa(code) != args[0] {
					ts.Fatalf("the exit code is %d", code)
				}
			},
			"replace": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.Replace(ts.ReadFile(args[0]), args[1], args[2], 1)), 0o666))
			},
		},
	})
}

func TestEveryExampleIsValidAndRuns(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, "")
	examples := 0
	for line := range strings.Lines(c.do("init", "--list")) {
		name := strings.Fields(line)[0]
		c.do("init", name, "--example", name)
		if tried := c.start("check", name, "--try").expect(0); tried.stderr.Len() > 0 || !strings.Contains(tried.stdout.String(), "read") {
			t.Errorf("%s:\n%s%s", name, &tried.stdout, &tried.stderr)
		}
		examples++
	}
	if examples < 10 {
		t.Errorf("only %d examples", examples)
	}
}

func TestExamplePluginRuns(t *testing.T) {
	t.Parallel()
	const example = "../../../examples/plugin"
	file, err := os.ReadFile(example + "/campaign.toml")
	if err != nil {
		t.Fatal(err)
	}
	c := newCampaign(t, string(file))
	if out, err := exec.Command("go", "build", "-o", c.path("projectile"), example).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	c.do("run")
	if got := c.status(); got.Runs.Done != 20 || got.Error["range"] <= 0 || got.Error["range"] > 0.1 {
		t.Errorf("got %+v", got)
	}
}
