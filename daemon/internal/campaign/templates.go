package campaign

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/plugins"
)

// ReadTemplates reads and checks the templates. It must come after Complete, and
// before inputs are chosen or jobs are made.
func (c *Campaign) ReadTemplates() error {
	c.templates = nil
	for _, file := range c.Simulator.Templates {
		path := c.resolve(file)
		info, err := os.Stat(path)
		var text []byte
		if err == nil && info.Size() > maxTemplateSize {
			err = fmt.Errorf("it is over %d MB; move the part with placeholders into a file of its own", maxTemplateSize>>20)
		} else if err == nil {
			text, err = os.ReadFile(path)
		}
		if err == nil && bytes.Contains(text, []byte("{\x00{\x00")) {
			err = errors.New("it is UTF-16, in which no placeholder is found; save it as UTF-8")
		}
		if err != nil {
			return c.source.ErrorAt("simulator.templates", "simulator.templates has %q: %v", file, err)
		}
		problems := &settings.Error{File: filepath.Join(filepath.Dir(c.File), file)}
		if filepath.IsAbs(file) {
			problems.File = file
		}
		name, _ := plugins.LinkName(file)
		for _, fault := range c.takePlaceholders(string(text), name) {
			fault.Text = "the template has " + fault.Text
			problems.Problems = append(problems.Problems, fault)
		}
		if len(problems.Problems) > 0 {
			return problems
		}
		c.templates = append(c.templates, plugins.Template{Name: name, Text: string(text), Mode: info.Mode().Perm()})
	}
	return nil
}

// checkArguments checks the placeholders of the command line, and Dakota's own format.
func (c *Campaign) checkArguments(r *settings.Report) {
	if len(c.Inputs) == 0 {
		return // that is reported elsewhere
	}
	for _, fault := range c.takePlaceholders(strings.Join(c.Simulator.Command, "\n"), "") {
		r.Add("simulator.command", "simulator.command has %s", fault.Text)
	}
	for _, in := range c.Inputs {
		if c.Simulator.Format != "" && in.Continuous() {
			if err := c.takeFormat(in, plugins.DakotaNumber); err != nil {
				r.Add("simulator.format", "Dakota's files have in effect {{%s:%s}}, %v", in.Name, plugins.DakotaNumber, err)
			}
		}
	}
}
