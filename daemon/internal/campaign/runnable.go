package campaign

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/plugins"
)

// Runnable returns what keeps a daemon from running the campaign, which may
// still serve every command that runs nothing.
func (c *Campaign) Runnable() error {
	r := settings.NewReport(c.source)
	if !c.Simulator.HasAdapter() && c.Executor.Kind != plugins.Directory {
		r.Add("simulator", `there is no simulator to run; give a command, or another adapter, under [simulator], or kind = "directory" under [executor]`)
	}
	if c.Stop.Runs == 0 && c.Stop.Error == 0 && c.Stop.Time == 0 && c.Stop.Cost == 0 && c.Stop.Precision == 0 {
		r.Add("stop", "nothing would end the campaign; give runs, error or time under [stop], such as runs = 50")
	}
	return r.Err()
}

// CheckFeasible returns an error if no inputs meet the constraints.
func (c *Campaign) CheckFeasible() error {
	if c.FeasibleShare() > 0 {
		return nil
	}
	conflict := c.Conflict()
	switch {
	case conflict == nil:
		return c.ErrorAt("input", "no inputs were found at which every formula is defined; mend the formulas, or the bounds")
	case len(conflict) == 1 && strings.Contains(conflict[0], "=="):
		return c.ErrorAt("constraints", "no inputs were found that meet the constraint %q; in place of an equation, give one input a formula", conflict[0])
	case len(conflict) == 1:
		return c.ErrorAt("constraints", "no inputs were found that meet the constraint %q; loosen it, or widen the bounds", conflict[0])
	}
	return c.ErrorAt("constraints", "no inputs were found that meet the constraints %q together; loosen one, or widen the bounds", conflict)
}

// CheckFiles returns an error if a file that runs need is missing.
func (c *Campaign) CheckFiles() error {
	r := settings.NewReport(c.source)
	for key, files := range map[string][]string{"simulator.files": c.Simulator.Files, "simulator.copy": c.Simulator.Copy} {
		for _, file := range files {
			if _, err := os.Stat(c.resolve(file)); err != nil {
				r.Add(key, "%s has %q, and there is no %s; paths start at the campaign's folder", key, file, c.resolve(file))
			} else if key == "simulator.copy" && holds(c.resolve(file), c.RunsDir) {
				r.Add(key, "%s has %q, which holds the run folders; move what the simulator needs into a folder of its own", key, file)
			}
		}
	}
	return r.Err()
}

// CheckProgram returns an error if this machine cannot start the simulator's
// program.
func (c *Campaign) CheckProgram() error {
	key, args := "simulator.command", c.Simulator.Command
	if len(args) == 0 {
		key, args = "simulator.plugin", c.Simulator.Plugin
	}
	if len(args) == 0 {
		key, args = "simulator.bridge", c.Simulator.Bridge
	}
	if len(args) == 0 || strings.Contains(args[0], "{{") {
		return nil
	}
	r, program := settings.NewReport(c.source), args[0]
	info, statErr := os.Stat(c.resolve(program))
	switch _, ownPath := c.Simulator.Env["PATH"]; {
	case strings.Contains(program, "/") && statErr != nil:
		r.Add(key, "%s starts %q, and there is no %s; paths start at the campaign's folder", key, program, c.resolve(program))
	case strings.Contains(program, "/") && info.Mode()&0o111 == 0:
		r.Add(key, "%s starts %q, which is not executable; run: chmod +x %s", key, program, c.resolve(program))
	case strings.Contains(program, "/") || ownPath || onPath(program):
	case statErr == nil:
		r.Add(key, "%s starts %q, which is not on PATH; for the file in the campaign's folder, write %q", key, program, "./"+program)
	case strings.Contains(program, " "):
		r.Add(key, "%s starts %q, which is not on PATH; no shell reads it, so write %s", key, program, settings.Show(list(strings.Fields(program))))
	default:
		r.Add(key, "%s starts %q, which is not on PATH; install it, or give its path", key, program)
	}
	return r.Err()
}

func onPath(program string) bool {
	_, err := exec.LookPath(program)
	return err == nil
}

func list(texts []string) (items []any) {
	for _, text := range texts {
		items = append(items, text)
	}
	return items
}

// Warnings lists what is allowed, and is likely a slip.
func (c *Campaign) Warnings() []string {
	warnings := slices.Concat(c.sent.warnings, c.orderWarnings())
	for i, arg := range c.Simulator.Command {
		linked := slices.ContainsFunc(slices.Concat(c.Simulator.Files, c.Simulator.Copy, c.Simulator.Templates), func(file string) bool {
			name, _ := plugins.LinkName(file)
			return holds(name, filepath.Clean(arg))
		})
		if info, err := os.Stat(c.resolve(arg)); i > 0 && !linked && filepath.IsLocal(arg) && err == nil && info.Mode().IsRegular() {
			warnings = append(warnings, fmt.Sprintf(
				"the command starts in its run folder, where there is no %s; add it to simulator.files: files = [%q]", arg, arg))
		}
	}
	return warnings
}

// orderWarnings tells if a Dakota driver gets its variables in another order than the
// campaign has them, unless the file has said which it wants.
func (c *Campaign) orderWarnings() []string {
	written, _ := c.source.Values["simulator"].(map[string]any)
	var names []string
	for _, input := range plugins.DakotaOrder(plugins.Job{Inputs: c.jobInputs(c.Middle())}) {
		names = append(names, input.Name)
	}
	if c.Simulator.Format == "" || written["order"] != nil || slices.Equal(names, c.InputNames()) {
		return nil
	}
	return []string{fmt.Sprintf(`params.in lists the variables by type, as %.300s, which is not the campaign's order; `+
		`for a driver that reads by line, set simulator.order = "campaign", or "type" to keep it so`, strings.Join(names, ", "))}
}

// UnusedWarnings names the inputs that a solver with a deck is not given. A command that
// has neither placeholders nor files of its own is taken to read inputs.json.
func (c *Campaign) UnusedWarnings() []string {
	s := c.Simulator
	unused := slices.DeleteFunc(c.InputNames(), func(name string) bool { return c.sent.used[name] })
	hasDeck := len(unused) < len(c.Inputs) || len(s.Templates) > 0 || len(c.froms) > 0
	unused = slices.DeleteFunc(unused, func(name string) bool {
		return slices.ContainsFunc(c.Outputs, func(out problem.Output) bool { return out.Uses(name) }) ||
			slices.ContainsFunc(c.Inputs, func(in problem.Input) bool { return in.Uses(name) })
	})
	if s.Command == nil || s.Format != "" || len(unused) == 0 || !hasDeck || c.mentions("inputs.json") {
		return nil
	}
	return []string{fmt.Sprintf("no placeholder or formula uses %.300s, so the simulator has %s only from inputs.json; "+
		"if it does not read that, put {{%s}} in a template or an argument", strings.Join(unused, ", "), map[bool]string{true: "it", false: "them"}[len(unused) == 1], unused[0])}
}

// mentions reports whether a word is in the command line, or in one of its scripts.
func (c *Campaign) mentions(word string) bool {
	const longestScript = 1 << 20
	texts := append([]string{c.Simulator.Stdin}, c.Simulator.Command...)
	for _, template := range c.templates {
		texts = append(texts, template.Text)
	}
	for _, file := range c.simulatorFiles() {
		if info, err := os.Stat(c.resolve(file)); err == nil && info.Mode().IsRegular() && info.Size() <= longestScript {
			text, _ := os.ReadFile(c.resolve(file))
			texts = append(texts, string(text))
		}
	}
	return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, word) })
}
