package campaign

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
)

const minimal = `[[input]]
name = "x"
min = 0
max = 1
[[output]]
name = "y"
`

func load(t *testing.T, text string) (*Campaign, error) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, FileName), []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return Load(t.Context(), dir, AskOnce)
}

func TestProblemsNameTheLineAndTheFix(t *testing.T) {
	input := func(keys string) string { return minimal + "[[input]]\nname = 'p'\n" + keys }
	for text, want := range map[string]string{
		minimal + "[stop]\nrnus = 5":                                   `:8: unknown key "rnus" in [stop]; did you mean "runs"?`,
		minimal + "[simulater]":                                        `:7: unknown key "simulater" at the top, before any [section]; did you mean "simulator"?`,
		minimal + "[executor]\ntimeout = '1h'":                         `:8: unknown key "timeout" in [executor]; it belongs in [simulator]`,
		minimal + "seed = 3":                                           `:7: unknown key "seed" in [[output]]; it belongs at the top`,
		minimal + "[stop]\nzzz = 1":                                    "the nearest is",
		input("minimum = 0"):                                           `:9: unknown key "minimum" in [[input]]; did you mean "min"?`,
		input("min = 0"):                                               `:7: input "p" needs both min and max`,
		input("min = 2\nmax = 1"):                                      `:10: input "p" has min 2 above max 1; swap them`,
		input("min = 1\nmax = 1"):                                      "write value = 1",
		input("min = '0'\nmax = 1"):                                    `:9: input.min is "0", and should be a finite number`,
		input("min = nan\nmax = inf"):                                  ":10: input.max is +Inf",
		input("min = -1e308\nmax = 1e308"):                             "too wide",
		input("min = 0\nmax = 1\nscale = 'log'"):                       ":9: input \"p\" is on a log scale, so min must be above 0",
		input("min = 0.5\nmax = 3\ntype = 'integer'"):                  "must be whole numbers",
		input("min = 0\nmax = 3\ntype = 'int'"):                        `did you mean "integer"?`,
		input("choices = ['a']"):                                       "needs 2 to",
		input("choices = ['a', 'a']"):                                  `the choice "a" twice`,
		input("choices = ['a', 1]"):                                    "mixes text and numbers",
		input("choices = ['a', ' b']"):                                 "no space at either end",
		input("choices = ['a', 'b']\nmin = 0"):                         "take the place of min",
		input("value = 1\nmax = 2"):                                    "remove it, or remove min and max",
		input("min = 0,5"):                                             ":9: not valid TOML",
		input("min = .5"):                                              "a digit on each side",
		input("unit = MPa"):                                            "text needs quotes",
		input("unit =\u00a0'MPa'"):                                     "a no-break or invisible space",
		input("unit = “MPa”"):                                          "straight quotes",
		input(`unit = "C:\mesh"`):                                      "single quotes",
		minimal + "[model]\nkind = 'lmc'\n[design]\ncriterion = 'gnv'": `which the model "lmc" does not give`,
		minimal + "axes = ['t']":                                       `:7: output "y" lists the axis "t", which needs an [[axis]]`,
		minimal + "[[axis]]\nname = 't'\nvalues = [1, 3, 2]":           `:9: axis "t" must rise or fall throughout, and has 2 after 3`,
		minimal + "[[axis]]\nname = 't'\nmin = 0\nmax = 1":             "needs values, or points, or all of min, max and count",
		minimal + "[[axis]]\nname = 'x'\nvalues = [1, 2]":              `the axis name "x" is already that of an input`,
		minimal + "axes = ['t', 'time']\n[[axis]]\nname = 't'\nvalues = [1, 2]\n[[axis]]\nname = 'time'\nvalues = [1, 2]": "2 axes with role",
		minimal + "from = { file = 'a', pattern = 'x' }":                                                                  ":7: output.from.pattern has 0 groups",
		minimal + "from = { file = '../a', column = 2 }":                                                                  "inside the run folder",
		minimal + "from = { file = 'a', patern = '(x)' }":                                                                 `unknown key "patern" in output.from; did you mean "pattern"?`,
		minimal + "from = { file = 'a', column = 'y' }":                                                                   "give simulator.command",
		minimal + "[simulator]\nmatlab = 'f; system(x)'":                                                                  "the name of a function",
		minimal + "[[output]]\nname = 'a b'\n[simulator]\nmatlab = 'f'":                                                   "field of a MATLAB struct",
		minimal + "[simulator]\numbridge = { url = 'localhost:4242' }":                                                    "should be an address",
		minimal + "[simulator]\nbridge = ['a']\nformat = 'dakota'":                                                        "is for a Dakota driver",
		minimal + "[simulator]\ncommand = ['a', '{{x:%d}}']":                                                              "is for whole numbers",
		input("value = 0.125\n[simulator]\ncommand = ['a', '{{p:%.1f}}']"):                                                "would turn 0.125 into 0.1",
		input("min = 1e-8\nmax = 2e-8\n[simulator]\ncommand = ['a', '{{p:%f}}']"):                                         "too few digits",
		"[input]\nname = 'x'":                                                "written [[input]]",
		minimal + "[[output]]":                                               ":7: this [[output]] has no name",
		minimal + "[[output]]\nname = 'x'":                                   `:8: the output name "x" is already that of an input`,
		minimal + "[[output]]\nname = 'y_sd'":                                `standard deviation of "y"`,
		minimal + "[[output]]\nname = 'seconds'":                             "a column of codriver's tables",
		minimal + "[stop]\nruns = 2.5":                                       "stop.runs is 2.5, and should be a whole number",
		minimal + "[stop]\ntime = 60":                                        `with its unit, such as "90s"`,
		minimal + "[simulator]\ncommand = 'sh sim.sh'":                       "should be a list",
		minimal + "[simulator]\ncommand = ['a']\nplugin = ['b']":             "keep one",
		minimal + "[simulator]\ncommand = ['a', '{{xx}}']":                   ":8: simulator.command has {{xx}}, which is not an input; did you mean {{x}}?",
		minimal + "[simulator]\nfiles = ['outputs.json']":                    "needs for itself",
		minimal + "[simulator]\nfiles = ['a', 'a/b']":                        "overlaps",
		minimal + "[simulator]\noptions = { a = 1 }":                         "only reach a plugin",
		minimal + "[simulator]\nbuiltin = 'ode'":                             `needs an input "xi1"`,
		minimal + "[model]\nkind = 'gp'\nwarp = 'axial'":                     `set kind = "wami"`,
		minimal + "[model]\nkind = 'gp'\nrough = true":                       `set kind = "nonseparable"`,
		minimal + "[model]\nkind = 'nonseparable'\ninteraction = 2":          "a number from 0 to 1",
		minimal + "[model]\nkind='nonseparable'\n[design]\ncriterion='gnv'":  "does not give",
		minimal + "[design]\neta = 1":                                        `:8: design.eta has no meaning for the criterion "alc"`,
		minimal + "[design]\ncriterion = 'gnv'\neta = 3":                     "a whole number from 1 to 2",
		"design.criterion = 'ignv'\n[[input]]\nname = 'p'\nchoices = [1, 2]": `:1: design.criterion "ignv" follows the gradient`,
		minimal + "[model]\nkind = 'gp'\nlayers = 2":                         `:9: model.layers has no meaning for the model "gp"`,
		minimal + "[model]\nkind = 'dgp'\nsweeps = 10\ndraws = 6":            "has only 5",
		"[simulator]\nbuiltin = 'ode'\noptions.mesh = 3":                     ":3: simulator.options: ode has no option \"mesh\"; it takes end_time",
		"": "there is no input to vary",
	} {
		_, err := load(t, text)
		if !errors.As(err, new(*settings.Error)) || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), FileName) {
			t.Errorf("%s\nshould give: %s\ngave: %v", text, want, err)
		}
	}
}

func TestAllProblemsAreReportedInOrder(t *testing.T) {
	_, err := load(t, "sead = 1\n"+minimal+"[stop]\nruns = -1\n[executor]\nkind = 'lokal'")
	var problems *settings.Error
	if !errors.As(err, &problems) {
		t.Fatal(err)
	}
	var lines []int
	for _, problem := range problems.Problems {
		lines = append(lines, problem.Line)
	}
	if !cmp.Equal(lines, []int{1, 9, 11}) {
		t.Error(err)
	}
}

func TestEveryKindOfInput(t *testing.T) {
	c, err := load(t, "\xef\xbb\xbf"+strings.ReplaceAll(`
input = [
  { name = "rate", min = 1e-3, max = 10, scale = "log" },
  { name = "held", value = "on" },
  { name = "n", min = 1, max = 8, type = "integer" },
  { name = "alloy", choices = ["steel", "inconel"] },
  { name = "mesh", choices = [16, 32.5] },
]
output = [{ name = "y", transform = "log" }]
stop = { time = "1.5d 2h", runs = 5 }
`, "\n", "\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	if want := (Stop{Runs: 5, Time: 38 * time.Hour, Failures: 5}); c.Stop != want {
		t.Errorf("got %+v", c.Stop)
	}
	point := []float64{0.5, 3, 1, 1}
	values := c.Values(point)
	if diff := cmp.Diff(map[string]any{"rate": 0.5, "held": "on", "n": 3.0, "alloy": "inconel", "mesh": 32.5}, values); diff != "" {
		t.Error(diff)
	}
	if back, ok := c.Point(values); !ok || !cmp.Equal(back, point) || !c.Within(values) || !c.Within(c.Middle()) {
		t.Errorf("came back as %v", back)
	}
	values["n"] = 9.0
	if _, ok := c.Point(values); !ok || c.Within(values) {
		t.Error("a run outside the bounds should be a point, and not within them")
	}
	values["alloy"] = "tin"
	if _, ok := c.Point(values); ok {
		t.Error("a removed choice should have no point")
	}
}

func TestFilesFromWindowsEditors(t *testing.T) {
	text := strings.ReplaceAll(minimal+"unit = \"°C\"\n", "\n", "\r\n")
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	for _, saved := range []string{
		text, "\ufeff" + text, wide, wide[2:], strings.Replace(text, "°", "\xb0", 1), "# caf\xe9\r\n" + text, strings.ReplaceAll(text, "\n", ""),
	} {
		if c, err := load(t, saved); err != nil || c.Outputs[0].Unit != "°C" {
			t.Errorf("%q gave %v", saved, err)
		}
	}
}

func TestLargestCampaignIsWithinTheLimitOnKeys(t *testing.T) {
	var text strings.Builder
	for i := range 500 {
		fmt.Fprintf(&text, "[[input]]\nname = 'x%d'\nmin = 1\nmax = 9\nunit = 'm'\nscale = 'log'\ntype = 'integer'\n", i)
	}
	for i := range 1000 {
		fmt.Fprintf(&text, "[[output]]\nname = 'y%d'\nunit = 'm'\ntransform = 'log'\naxes = ['t']\nfrom.file = 'a'\nfrom.column = 1\n", i)
	}
	if _, err := load(t, text.String()+"[[axis]]\nname = 't'\nvalues = [0.5, 1.5]\n[simulator]\ncommand = ['a']"); err != nil {
		t.Error(err)
	}
}

func TestLimits(t *testing.T) {
	axis := func(name string) string { return "[[axis]]\nname = '" + name + "'\nmin = 0\nmax = 1\ncount = 5000\n" }
	for want, text := range map[string]string{
		"too large for a campaign file":   strings.Repeat("#", maxFileSize+1),
		"nested over 64 deep":             "a = " + strings.Repeat("[", 1<<20),
		":2: arrays and tables":           "# [[[[\n" + strings.Repeat("a.", 1<<19) + "b = 1",
		"over 20000 keys":                 strings.Repeat("[[a]]\nb.c = 1\n", 7000),
		"simulator.files has 10001 paths": "simulator.files = [" + strings.Repeat("'a',", 10001) + "]",
		"the axes have over 33554432":     strings.ReplaceAll(strings.Repeat(axis("a"), 3), "5000", "16777216"),
		"and the limit is 1000":           minimal + strings.Repeat("[[output]]\nname = 'z'\n", 1000),
		"and the limit is 500":            minimal + strings.Repeat("[[input]]\nname = 'p'\nvalue = 1\n", 500),
		"25000000 values a run":           minimal + "axes = ['a', 'b']\n" + axis("a") + axis("b"),
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %.300v", want, err)
		}
	}
}

func FuzzCampaign(f *testing.F) {
	f.Add(minimal + "axes = ['t']\nfrom = { file = 'a', pattern = '(x)' }\n[[axis]]\nname = 't'\nvalues = [1, 2]\n[simulator]\ncommand = ['a', '{{x:%.3f}}']\n[stop]\ntime = '1d'")
	f.Add("input = [{ name = 'c', choices = ['a', 'b'] }, { name = 'n', min = 1, max = 3, type = 'integer', scale = 'log' }]\noutput = [{ name = 'y' }]\nexecutor.sbatch = ['-p', 'a']")
	f.Fuzz(func(t *testing.T, text string) {
		source, err := settings.Parse(FileName, []byte(text))
		var c *Campaign
		if err == nil {
			c, err = decode(Place{}, source)
		}
		if err != nil && !errors.As(err, new(*settings.Error)) {
			t.Errorf("a bare error: %v", err)
		} else if err == nil && !c.Simulator.IsPlugin() {
			if _, err := c.Space(); err != nil {
				t.Errorf("a valid campaign has no space: %v", err)
			}
		}
	})
}
