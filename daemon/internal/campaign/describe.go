package campaign

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/examples"
	"github.com/codriver-sim/codriver/internal/durable"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/sdk"
)

// ErrSimulator marks a failure of the user's simulator, outside any run.
var ErrSimulator = errors.New("the simulator does not work")

// Asking says when a plugin is started for its description.
type Asking int

// Starting a plugin can take a minute and a licence, so it is done sparingly.
const (
	// AskOnce asks if the file leaves something out and no answer was kept.
	AskOnce Asking = iota
	// AskAgain asks if the file leaves something out.
	AskAgain
	// AskAlways also asks in order to compare the file with the plugin.
	AskAlways
)

// Load is Read and then Complete.
func Load(ctx context.Context, path string, asking Asking) (*Campaign, error) {
	c, err := Read(path)
	if err != nil {
		return nil, err
	}
	return c, c.Complete(ctx, asking)
}

// Complete takes from a plugin the inputs or outputs that the file leaves out.
func (c *Campaign) Complete(ctx context.Context, asking Asking) error {
	if !c.Simulator.IsPlugin() {
		return nil
	}
	description, err := c.describe(ctx, asking)
	if err != nil {
		return err
	}
	r := settings.NewReport(c.source)
	c.takeInputs(r, description.Inputs)
	c.takeOutputs(r, description.Outputs)
	c.takeAxes(r, description.Axes)
	if len(r.Problems) == 0 {
		c.check(r)
	}
	return r.Err()
}

// keptDescription is a plugin's answer, with the settings that led to it.
type keptDescription struct {
	Plugin      []string
	Options     map[string]any
	Description sdk.Description
}

func (c *Campaign) describe(ctx context.Context, asking Asking) (sdk.Description, error) {
	if builtin, ok := examples.Builtin(c.Simulator.Builtin); ok {
		description, err := builtin.Describe(c.Simulator.Options)
		if err != nil {
			err = c.source.ErrorAt("simulator.options", "simulator.options: %v", err)
		}
		return description, err
	}
	if asking != AskAlways && c.describesItself() {
		return sdk.Description{}, nil
	}
	path := c.PrivateFile("description.json")
	var kept keptDescription
	if data, err := os.ReadFile(path); asking == AskOnce && err == nil && json.Unmarshal(data, &kept) == nil &&
		slices.Equal(kept.Plugin, c.Simulator.Plugin) && reflect.DeepEqual(kept.Options, c.Simulator.Options) {
		return kept.Description, nil
	}
	description, err := plugins.Describe(ctx, c.Dir, c.Simulator.Simulator)
	if err != nil {
		return description, fmt.Errorf("%w: %w", ErrSimulator, err)
	}
	// The copy only saves time, so a failure to keep it is none.
	_, folderErr := os.Stat(filepath.Dir(path)) // which the first daemon makes
	if data, err := json.Marshal(keptDescription{c.Simulator.Plugin, c.Simulator.Options, description}); err == nil && folderErr == nil {
		_ = durable.ReplaceFile(path, data)
	}
	return description, nil
}

func (c *Campaign) takeInputs(r *settings.Report, described []sdk.Input) {
	if given := c.InputNames(); len(given) > 0 {
		for _, in := range described {
			if !slices.Contains(given, in.Name) {
				r.Add("input", "the plugin needs an input %q; add it, or leave out every [[input]] to take the plugin's", in.Name)
			}
		}
		return
	}
	for _, in := range described {
		input := problem.Input{Name: in.Name, Unit: in.Unit, Min: in.Min, Max: in.Max, Log: in.Log, Integer: in.Integer}
		for _, choice := range in.Choices {
			input.Choices = append(input.Choices, choice)
		}
		if _, err := input.Check(); err != nil {
			r.Add("simulator", "as the plugin describes it, input %q %v", in.Name, err)
		}
		c.Inputs = append(c.Inputs, input)
	}
}

func (c *Campaign) takeOutputs(r *settings.Report, described []sdk.Output) {
	var offered []string
	given, takeAll := c.OutputNames(), len(c.Simulated()) == 0
	for _, out := range described {
		offered = append(offered, out.Name)
		if takeAll {
			// They go before any formulas, which may then use them.
			c.Outputs = slices.Insert(c.Outputs, len(offered)-1, problem.Output{Name: out.Name, Unit: out.Unit, Log: out.Log, AxisNames: out.Axes})
		} else if i := slices.Index(given, out.Name); i >= 0 && c.Outputs[i].AxisNames != nil && !slices.Equal(c.Outputs[i].AxisNames, out.Axes) {
			r.Add(fmt.Sprintf("output.%d.axes", i), "the plugin gives %q on the axes %q; write those", out.Name, out.Axes)
		} else if i >= 0 && len(out.Axes) > 0 && c.Outputs[i].AxisNames == nil {
			r.Add(fmt.Sprintf("output.%d", i), "the plugin gives %q as a field; add axes = %s", out.Name, settings.Show(list(out.Axes)))
		}
	}
	for i, name := range given {
		if !takeAll && c.Outputs[i].Formula == "" && len(offered) > 0 && !slices.Contains(offered, name) {
			r.Add(fmt.Sprintf("output.%d.name", i), "the plugin has no output %q; it has %s", name, strings.Join(offered, ", "))
		}
	}
}

// describesItself reports whether the file leaves nothing to the plugin.
func (c *Campaign) describesItself() bool {
	names := c.AxisNames()
	return len(c.Inputs) > 0 && len(c.Simulated()) > 0 && !slices.ContainsFunc(c.Outputs, func(out problem.Output) bool {
		return slices.ContainsFunc(out.AxisNames, func(name string) bool { return !slices.Contains(names, name) })
	})
}

func (c *Campaign) takeAxes(r *settings.Report, described []sdk.Axis) {
	given := c.AxisNames()
	for _, theirs := range described {
		axis := problem.Axis{Name: theirs.Name, Unit: theirs.Unit, Values: theirs.Values, Time: theirs.Time}
		err := axis.Check()
		if len(theirs.Coordinates) > 0 {
			err = axis.Scatter(theirs.Coordinates, theirs.Values, func(node int) string { return fmt.Sprint("point ", node+1) })
		}
		if err != nil {
			r.Add("simulator", "as the plugin describes it, axis %q %v", axis.Name, err)
			continue
		}
		i := slices.Index(given, axis.Name)
		if i < 0 {
			c.Axes = append(c.Axes, axis)
			continue
		}
		same := len(axis.Values) == len(c.Axes[i].Values) && len(axis.Columns()) == len(c.Axes[i].Columns())
		for position := 0; same && position < len(axis.Values); position++ {
			node, ok := c.Axes[i].Find(axis.At(position))
			same = ok && node == position
		}
		if !same {
			r.Add(fmt.Sprintf("axis.%d", i), "the plugin's axis is %v, and this one differs; remove it to take the plugin's", axis)
		}
	}
}
