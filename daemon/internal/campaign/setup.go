package campaign

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"hash"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/codriver-sim/codriver/state"
)

// Each run records the units in which it was made, and a digest of each part of the
// simulator, so that an edit cannot mix two kinds of run unnoticed.

// These bound what is read for a digest. A larger file is known by its size, and of a
// larger folder only the first files count.
const (
	maxDigestedSize  = 16 << 20
	maxDigestedFiles = 200
	// mostParts of one kind get a digest each, and more share one.
	mostParts = 8
)

// eachUnit visits the units that are given, of all that a run stores.
func (c *Campaign) eachUnit(visit func(kind string, position int, name, unit string)) {
	for i, in := range c.Inputs {
		if in.Unit != "" {
			visit("input", i, in.Name, in.Unit)
		}
	}
	for i, out := range c.Outputs {
		if out.Unit != "" && out.Formula == "" {
			visit("output", i, out.Name, out.Unit)
		}
	}
	for i, axis := range c.Axes {
		if axis.Unit != "" {
			visit("axis", i, axis.Name, axis.Unit)
		}
	}
}

// Units returns the units that a run records, by name. It is nil if there are none.
func (c *Campaign) Units() (units map[string]string) {
	c.eachUnit(func(_ string, _ int, name, unit string) {
		if units == nil {
			units = map[string]string{}
		}
		units[name] = unit
	})
	return units
}

// simulatorFiles returns the paths of the program, and of what is linked or copied.
func (c *Campaign) simulatorFiles() []string {
	s := c.Simulator
	files := slices.Concat(s.Files, s.Copy)
	for _, args := range [][]string{s.Command, s.Plugin, s.Bridge} {
		for i, arg := range args {
			// A plugin starts in the campaign's folder, so its script need not be linked.
			info, err := os.Stat(c.resolve(arg))
			if isScript := i > 0 && s.Command == nil; err == nil && info.Mode().IsRegular() && (isScript || (i == 0 && strings.Contains(arg, "/"))) {
				files = append(files, filepath.Clean(arg))
			}
		}
	}
	if s.Matlab != "" {
		files = append(files, s.Matlab+".m")
	}
	files = slices.DeleteFunc(files, func(file string) bool { return slices.Contains(s.Templates, file) })
	slices.Sort(files)
	return slices.Compact(files)
}

// setupDigests returns a digest of each part of the simulator, under its name in a message.
func (c *Campaign) setupDigests() map[string]string {
	s := c.Simulator
	if !s.HasAdapter() && len(s.Templates)+len(s.Files)+len(s.Copy) == 0 {
		return nil
	}
	digests, templates, files, sources := map[string]string{}, map[string]string{}, map[string]string{}, map[string]string{}
	for key, value := range map[string]any{
		"command": s.Command, "plugin": s.Plugin, "bridge": s.Bridge, "matlab": s.Matlab, "builtin": s.Builtin,
		"options": s.Options, "stdin": s.Stdin, "format": s.Format, "order": s.Order,
	} {
		if text := jsonOf(value); text != "null" && text != `""` {
			digests["simulator."+key] = digestOf(text)
		}
	}
	if s.UMBridge != nil {
		digests["simulator.umbridge.model"] = digestOf(s.UMBridge.Model)
	}
	for _, template := range c.templates {
		templates["the template "+template.Name] = digestOf(template.Text)
	}
	for _, file := range c.simulatorFiles() {
		files[file] = c.digestTree(file)
	}
	for name, from := range c.froms {
		sources[fmt.Sprintf("the from of %q", name)] = digestOf(jsonOf([]any{from.source, from.axisColumns}))
	}
	for name, parts := range map[string]map[string]string{"a template": templates, "a file of the simulator": files, "an output's from": sources} {
		if len(parts) > mostParts {
			parts = map[string]string{name: digestOf(jsonOf(parts))}
		}
		maps.Copy(digests, parts)
	}
	return digests
}

func jsonOf(value any) string {
	text, _ := json.Marshal(value) // a campaign's settings came from TOML
	return string(text)
}

func digestOf(text string) string {
	sum := sha256.New()
	_, _ = io.WriteString(sum, text)
	return shortDigest(sum)
}

func shortDigest(sum hash.Hash) string { return hex.EncodeToString(sum.Sum(nil)[:5]) }

// digestTree returns the digest of a file, or of the files in a folder, the upper first.
// Hidden files, editors' backups and templates are left out.
func (c *Campaign) digestTree(top string) string {
	sum, queue := sha256.New(), []string{top}
	for i := 0; i < min(len(queue), maxDigestedFiles); i++ {
		path := c.resolve(queue[i])
		info, err := os.Stat(path)
		if err != nil || path == c.RunsDir || path == c.StoreFile() {
			continue
		} else if info.Mode().IsRegular() {
			fmt.Fprintln(sum, strings.TrimPrefix(queue[i], top), c.digests.of(path, info))
		}
		if !info.IsDir() {
			continue
		}
		entries, _ := os.ReadDir(path)
		for _, entry := range entries {
			name, inner := entry.Name(), filepath.Join(queue[i], entry.Name())
			if !strings.HasPrefix(name, ".") && !strings.HasSuffix(name, "~") && name != "__pycache__" && !slices.Contains(c.Simulator.Templates, inner) {
				queue = append(queue, inner)
			}
		}
	}
	return shortDigest(sum)
}

// fileDigests saves reading a file again for each run.
type fileDigests struct {
	mutex  sync.Mutex
	byPath map[string][2]string // its size and time, and its digest
}

func (d *fileDigests) of(path string, info os.FileInfo) string {
	if info.Size() > maxDigestedSize {
		return fmt.Sprint(info.Size())
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	stamp := fmt.Sprint(info.Size(), info.ModTime().UnixNano())
	if d.byPath[path][0] != stamp {
		text, _ := os.ReadFile(path) // the simulator will say if it cannot read it either
		if d.byPath == nil {
			d.byPath = map[string][2]string{}
		}
		d.byPath[path] = [2]string{stamp, digestOf(string(text))}
	}
	return d.byPath[path][1]
}

// A Drift is a change of the simulator, with the done runs that were made before it.
type Drift struct {
	Parts []string
	Runs  []int
}

// Drifts compares the simulator with what done runs have recorded of it. It must come
// after ReadTemplates.
func (c *Campaign) Drifts(runs []state.Run) (drifts []Drift) {
	now := c.setupDigests()
	for _, run := range runs {
		if run.Status != state.Done || run.Setup == nil || run.Setup.Digests == nil || now == nil || maps.Equal(run.Setup.Digests, now) {
			continue
		}
		all := maps.Clone(now)
		maps.Copy(all, run.Setup.Digests)
		parts := slices.DeleteFunc(slices.Sorted(maps.Keys(all)), func(part string) bool { return now[part] == run.Setup.Digests[part] })
		at := slices.IndexFunc(drifts, func(d Drift) bool { return slices.Equal(d.Parts, parts) })
		if at < 0 {
			at, drifts = len(drifts), append(drifts, Drift{Parts: parts})
		}
		drifts[at].Runs = append(drifts[at].Runs, run.Number)
	}
	return drifts
}
