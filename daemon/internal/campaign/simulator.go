package campaign

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/examples"
	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/plugins"
)

func readSimulator(s settings.Section) Simulator {
	adapters := slices.DeleteFunc([]string{"command", "plugin", "bridge", "matlab", "umbridge", "builtin"}, func(key string) bool { return !s.Has(key) })
	if len(adapters) > 1 {
		s.Fail(adapters[1], "and simulator.%s are both given; keep one", adapters[0])
	}
	simulator := Simulator{
		Simulator: plugins.Simulator{
			Command:  readCommandLine(s, "command"),
			Plugin:   readCommandLine(s, "plugin"),
			Bridge:   readCommandLine(s, "bridge"),
			Matlab:   settings.Get(s, "matlab", "", `the name of a function, such as "my_function", without .m`, asFunction),
			UMBridge: readServer(s),
			Format:   strings.TrimPrefix(s.OneOf("format", "json", plugins.Dakota, plugins.Aprepro), "json"),
			Order:    strings.TrimPrefix(s.OneOf("order", "type", "campaign"), "type"),
			FailOn:   readFailRules(s),
			Options:  readOptions(s),
			Env:      readEnv(s),
			Timeout:  s.Duration("timeout", 0),
			LogLimit: s.Size("log_limit", 100_000_000),
			Clean:    s.Flag("clean", false),
			Keep:     settings.Get(s, "keep", nil, `a list of patterns, such as ["*.vtk"]`, settings.ListOf(asPattern)),
		},
		Retries: s.Count("retries", 1, 0, 100),
	}
	if s.Has("builtin") {
		simulator.Builtin = s.OneOf("builtin", examples.Builtins()...)
	}
	readFiles(s, &simulator)
	if s.Has("stdin") && !s.Has("command") {
		s.Fail("stdin", "is for a command; give simulator.command, or remove it")
	}
	if s.Has("fail_on") && len(adapters) == 0 {
		s.Fail("fail_on", `is applied by a worker, and there is no simulator for one to run; have your script write a file "failed" instead`)
	}
	if s.Has("order") && simulator.Format == "" {
		s.Fail("order", `is for Dakota's files; set format = "dakota" or "aprepro", or remove it`)
	}
	if s.Has("options") && (s.Has("command") || len(adapters) == 0) {
		s.Fail("options", "only reach a plugin, a bridge, a MATLAB function or a server; hand a command its settings by arguments, env, or inputs with a fixed value")
	}
	if simulator.Format != "" && !s.Has("command") {
		s.Fail("format", "is for a Dakota driver; give that as simulator.command")
	}
	return simulator
}

func readCommandLine(s settings.Section, key string) []string {
	what := `a list with the program and each argument in quotes, such as ["python3", "sim.py"]`
	return settings.Get(s, key, nil, what, func(value any) ([]string, bool) {
		args, ok := settings.ListOf(settings.AsText)(value)
		return args, ok && len(args) > 0 && args[0] != ""
	})
}

// matlabName is what MATLAB allows for a function or a struct's field.
var matlabName = regexp.MustCompile(`^[A-Za-z]\w{0,62}$`)

func asFunction(value any) (string, bool) {
	name, _ := value.(string)
	return name, !strings.HasSuffix(name, ".m") && !slices.ContainsFunc(strings.Split(name, "."), func(part string) bool { return !matlabName.MatchString(part) })
}

func asPattern(value any) (string, bool) {
	pattern, ok := settings.AsText(value)
	_, err := filepath.Match(pattern, "")
	return filepath.Clean(pattern), ok && err == nil
}

func readServer(simulator settings.Section) *plugins.Server {
	if !simulator.Has("umbridge") {
		return nil
	}
	s := simulator.Table("umbridge")
	server := &plugins.Server{URL: s.Text("url", ""), Model: s.Text("model", "forward")}
	if address, err := url.Parse(server.URL); s.Values != nil && (err != nil || address.Host == "" || !slices.Contains([]string{"http", "https"}, address.Scheme)) {
		s.Fail("url", `is %q, and should be an address such as "http://localhost:4242"`, server.URL)
	}
	return server
}

// readFiles reads the paths of what a run folder gets. A link or a template may lie in
// a folder that is copied, and takes the place of its copy.
func readFiles(s settings.Section, simulator *Simulator) {
	var names, copied []string
	read := func(key string) []string {
		paths := settings.Get(s, key, nil, `a list of paths, such as ["sim.py"]`, settings.ListOf(settings.AsText))
		if len(paths) > maxFiles {
			s.Fail(key, "has %d paths, and the limit is %d; list the folders that hold them", len(paths), maxFiles)
			return nil
		}
		for i, path := range paths {
			name, free := plugins.LinkName(path)
			if !free {
				s.Fail(key, "has %q, a name that a run folder needs for itself; rename the file", path)
			}
			overlaps := func(other string) bool {
				return holds(name, other) || (holds(other, name) && !slices.Contains(copied, other))
			}
			if at := slices.IndexFunc(names, overlaps); at >= 0 {
				s.Fail(key, "has %q, which overlaps %q in a run folder; list only one, or list the folder under simulator.copy", path, names[at])
			}
			names, paths[i] = append(names, name), filepath.Clean(path)
		}
		return paths
	}
	simulator.Copy = read("copy")
	copied = slices.Clone(names)
	simulator.Files, simulator.Templates = read("files"), read("templates")

	if !s.Has("stdin") {
		return
	}
	simulator.Stdin = filepath.Clean(s.Text("stdin", ""))
	if names = append(names, "inputs.json"); simulator.Format != "" {
		names = append(names, "params.in")
	}
	if !slices.ContainsFunc(names, func(name string) bool { return holds(name, simulator.Stdin) }) {
		s.Fail("stdin", "is %q, which a run folder does not have; add it to simulator.templates, or to simulator.files", simulator.Stdin)
	}
}

func readFailRules(simulator settings.Section) (rules []plugins.FailRule) {
	for _, s := range simulator.Tables("fail_on") {
		rule := plugins.FailRule{File: readRunFile(s), Pattern: readLinePattern(s, "pattern")}
		if strings.ContainsAny(rule.File, "*?") {
			s.Fail("file", "is %q, and takes no wildcards; write a rule for each file", rule.File)
		}
		if !s.Has("pattern") {
			s.Fail("pattern", `is missing; write a rule as { file = "stdout", pattern = "did not converge" }`)
		}
		rules = append(rules, rule)
	}
	return rules
}

// holds reports whether a clean path is another, or a folder above it.
func holds(folder, path string) bool {
	rest, ok := strings.CutPrefix(path, folder)
	return ok && (rest == "" || rest[0] == '/')
}

// checkAdapter checks the inputs and outputs against the way in which they travel.
func (c *Campaign) checkAdapter(r *settings.Report) {
	check := func(path, name string) {
		if c.Simulator.Matlab != "" && !matlabName.MatchString(name) {
			r.Add(path, "%q cannot be a field of a MATLAB struct; use a letter, and then letters, digits and underscores", name)
		} else if c.Simulator.Format != "" && strings.ContainsAny(name, " ={}") {
			r.Add(path, "%q cannot be a tag in Dakota's files; use a name without spaces, braces or =", name)
		}
	}
	for i, in := range c.Inputs {
		path := fmt.Sprintf("input.%d", i)
		if check(path+".name", in.Name); in.IsText() && c.Simulator.UMBridge != nil {
			r.Add(path, "input %q is text, and UM-Bridge carries only numbers; use numbers as its choices", in.Name)
		}
	}
	for i, out := range c.Outputs {
		path := fmt.Sprintf("output.%d", i)
		if out.Formula == "" {
			check(path+".name", out.Name)
		}
		if c.froms[out.Name].source != nil && c.Simulator.Command == nil {
			r.Add(path+".from", "output.from reads what a command leaves; give simulator.command, or remove it")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.Simulator.Options)) {
		check("simulator.options", name)
	}
	c.checkArguments(r)
}

// readOptions gives the options the types that they have after a run folder
// has held them as JSON.
func readOptions(s settings.Section) map[string]any {
	return settings.Get(s, "options", nil, "a table of finite values, such as { mesh = 32 }", func(value any) (options map[string]any, ok bool) {
		data, err := json.Marshal(value)
		return options, err == nil && json.Unmarshal(data, &options) == nil
	})
}

func readEnv(s settings.Section) map[string]string {
	values := settings.Get(s, "env", nil, `a table, such as { OMP_NUM_THREADS = "4" }`, settings.Is[map[string]any])
	env := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		text, ok := settings.AsText(values[name])
		if number, isNumber := settings.AsNumber(values[name]); isNumber {
			text, ok = decimal.Format(number), true
		}
		if !ok || name == "" || strings.ContainsAny(name, "=\x00") {
			s.Fail("env", "has %q = %s, and should have plain names with text or numbers", name, settings.Show(values[name]))
		}
		env[name] = text
	}
	return env
}
