package main_test

import (
	"math"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func TestTutorialWorksAsPrinted(t *testing.T) {
	t.Parallel()
	need(t, "python3")
	page, err := os.ReadFile(root + "docs/tutorial.md")
	if err != nil {
		t.Fatal(err)
	}
	script := ""
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		script += block[1]
	}
	c, shell := newCampaign(t, ""), exec.Command("sh", "-e", "-c", script)
	shell.Env = append(os.Environ(), "PATH="+binDir+":"+os.Getenv("PATH"))
	c.spawn(shell).expect(0)

	m := math.Sqrt(2 * 25 / (205 * 0.002))
	want := 60 * 205 * 0.002 * m * math.Tanh(m*0.05)
	if got := c.table("predict", "fin/fin.surrogate", "--at", "fin/designs.csv")[0]; !(math.Abs(number(got["heat"])/want-1) < 0.03) ||
		!strings.Contains(c.read("fin/fin.html"), "heat") {
		t.Errorf("%v should have a heat near %v, and a report", got, want)
	}
}
