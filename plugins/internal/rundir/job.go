package rundir

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/internal/durable"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"
)

// formatVersion covers all of codriver's own files in a folder. It rises
// whenever an older codriver would misread them.
const formatVersion = 1

// A Job is everything that an attempt needs, frozen when it is published, so
// that an edit of the campaign never changes a run under way.
type Job struct {
	Format int `json:"format"`
	ID
	Seed      int64     `json:"seed"`
	Origin    string    `json:"origin"`
	Created   time.Time `json:"created"`
	Executor  string    `json:"executor"`
	Inputs    []Input   `json:"inputs"`
	Outputs   []Output  `json:"outputs"`
	Simulator Simulator `json:"simulator"`
}

// An Input is the value of one input: a float64 or a string.
type Input struct {
	Name  string `json:"name"`
	Value any    `json:"value"`
}

// An Output is a result that the simulator must give.
type Output struct {
	Name string `json:"name"`
	// A field has the names and lengths of its axes, and the Grid of its values.
	Axes  []string    `json:"axes,omitempty"`
	Shape field.Shape `json:"shape,omitempty"`
	Grid  string      `json:"grid,omitempty"`
}

// Values returns the inputs by name.
func (j Job) Values() map[string]any {
	values := make(map[string]any, len(j.Inputs))
	for _, input := range j.Inputs {
		values[input.Name] = input.Value
	}
	return values
}

// A Simulator says how to call the simulator. At most one of Command, Plugin
// and Builtin is set. Relative paths start at the campaign's folder.
type Simulator struct {
	Command []string          `json:"command,omitempty"`
	Plugin  []string          `json:"plugin,omitempty"`
	Builtin string            `json:"builtin,omitempty"`
	Files   []string          `json:"files,omitempty"`
	Options map[string]any    `json:"options,omitempty"`
	Env     map[string]string `json:"env,omitempty"`
	Timeout time.Duration     `json:"timeout_ns,omitempty"`
}

// HasAdapter reports whether a worker can run the simulator.
func (s Simulator) HasAdapter() bool { return len(s.Command) > 0 || s.IsPlugin() }

// IsPlugin reports whether the simulator is served over go-plugin.
func (s Simulator) IsPlugin() bool { return len(s.Plugin) > 0 || s.Builtin != "" }

// LinkName returns the name that an entry of Files has in a run folder: its
// own path if that stays inside the campaign, and else its last element.
func LinkName(file string) string {
	if filepath.IsLocal(file) {
		return filepath.Clean(file)
	}
	return filepath.Base(file)
}

// Job reads the folder's job.
func (f *Folder) Job() (Job, error) {
	job, err := readOwn[Job](f, jobFile)
	switch {
	case err != nil:
		return Job{}, err
	case job == nil:
		return Job{}, fmt.Errorf("%s has no %s, so codriver did not make it", f.Path(), jobFile)
	case job.Format > formatVersion:
		return Job{}, fmt.Errorf("%s was written by a newer codriver (format %d, and this one reads up to %d); upgrade codriver",
			f.Path(), job.Format, formatVersion)
	}
	return *job, nil
}

// Publish makes the job's folder appear whole under runsDir, unless it is
// there already.
func Publish(campaignDir, runsDir string, job Job) error {
	final := filepath.Join(runsDir, job.String())
	if _, err := os.Lstat(final); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	staging := filepath.Join(runsDir, "."+job.String())
	if err := os.RemoveAll(staging); err != nil {
		return err
	}
	if err := stage(campaignDir, staging, job); err != nil {
		return fmt.Errorf("preparing %s: %w", final, err)
	}
	crashpoint.FolderStaged.Pass()
	if err := os.Rename(staging, final); err != nil {
		return err
	}
	return durable.SyncPath(runsDir)
}

func stage(campaignDir, staging string, job Job) error {
	job.Format = formatVersion
	frozen, err := encode(job)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(staging, 0o777); err != nil {
		return err
	}
	for _, file := range job.Simulator.Files {
		if err := link(campaignDir, staging, file); err != nil {
			return err
		}
	}
	root, err := os.OpenRoot(staging)
	if err != nil {
		return err
	}
	defer root.Close()
	return errors.Join(durable.Write(root, InputsFile, job.InputsJSON()), durable.Write(root, jobFile, frozen), durable.Sync(root))
}

// link makes a file of the campaign visible in a run folder. The link is
// relative if the folder is inside the campaign, so that both can be moved.
func link(campaignDir, folder, file string) error {
	path := filepath.Join(folder, LinkName(file))
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	if filepath.IsAbs(file) {
		return os.Symlink(file, path)
	}
	from, err := filepath.EvalSymlinks(filepath.Dir(path))
	if err != nil {
		return err
	}
	if campaignDir, err = filepath.EvalSymlinks(campaignDir); err != nil {
		return err
	}
	target := filepath.Join(campaignDir, file)
	if inside, err := filepath.Rel(campaignDir, from); err == nil && filepath.IsLocal(inside) {
		if target, err = filepath.Rel(from, target); err != nil {
			return err
		}
	}
	return os.Symlink(target, path)
}

// InputsJSON returns the content of inputs.json: one line, in the campaign's
// order, with numbers that read back exactly.
func (j Job) InputsJSON() []byte {
	var out bytes.Buffer
	quote := func(text string) {
		encoder := json.NewEncoder(&out)
		encoder.SetEscapeHTML(false)
		_ = encoder.Encode(text) // a string always encodes
		out.Truncate(out.Len() - 1)
	}
	out.WriteByte('{')
	for i, input := range j.Inputs {
		if i > 0 {
			out.WriteString(", ")
		}
		quote(input.Name)
		out.WriteString(": ")
		if text, ok := input.Value.(string); ok {
			quote(text)
		} else {
			out.WriteString(table.FormatValue(input.Value))
		}
	}
	out.WriteString("}\n")
	return out.Bytes()
}
