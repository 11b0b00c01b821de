package settings

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Keys lists the keys of each section. The top level has the empty name.
var Keys = map[string][]string{
	"":                   {"name", "seed", "runs_dir", "state_dir", "on_event", "constraints", "correlation", "input", "output", "axis", "simulator", "executor", "model", "design", "goal", "stop"},
	"input":              {"name", "min", "max", "unit", "scale", "type", "choices", "value", "distribution", "mean", "sd", "mode", "step", "formula", "levels", "cost"},
	"correlation":        {"inputs", "value"},
	"output":             {"name", "unit", "transform", "axes", "from", "formula", "model", "tolerance"},
	"output.from":        {"file", "pattern", "column", "after", "before", "reduce", "resample", "axis_columns"},
	"simulator.fail_on":  {"file", "pattern"},
	"simulator.umbridge": {"url", "model"},
	"axis":               {"name", "unit", "values", "min", "max", "count", "scale", "role", "points", "coordinates"},
	"simulator":          {"command", "plugin", "bridge", "matlab", "umbridge", "builtin", "files", "copy", "templates", "stdin", "fail_on", "format", "order", "options", "env", "timeout", "retries", "noisy", "log_limit", "clean", "keep"},
	"executor":           {"kind", "parallel", "settle", "poll", "file_events", "lease", "submit", "sbatch", "setup", "queue_poll", "patience"},
	"model":              {"kind", "kernel", "nugget", "warp", "layers", "nodes", "prior_mean", "sweeps", "draws", "rough", "interaction"},
	"design":             {"initial", "initial_kind", "criterion", "eta", "candidates"},
	"stop":               {"runs", "error", "time", "failures", "cost", "precision"},
	"goal":               {"minimize", "maximize", "require", "probability", "match"},
}

func where(name string) string {
	switch name {
	case "":
		return "at the top, before any [section]"
	case "input", "output", "axis", "correlation":
		return "in [[" + name + "]]"
	}
	if strings.Contains(name, ".") {
		return "in " + name
	}
	return "in [" + name + "]"
}

func suggestKey(name, key string) string {
	nearest := Nearest(key, Keys[name])
	if distance(key, nearest) <= max(1, len(key)/3) {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	for _, other := range slices.Sorted(maps.Keys(Keys)) {
		if slices.Contains(Keys[other], key) {
			return "it belongs " + where(other)
		}
	}
	return fmt.Sprintf("the nearest is %q, of %s", nearest, strings.Join(Keys[name], ", "))
}

// Nearest returns the known word that is most like the given one.
func Nearest(word string, known []string) string {
	return slices.MinFunc(known, func(a, b string) int { return distance(word, a) - distance(word, b) })
}

func distance(word, known string) int {
	word, known = strings.ToLower(fmt.Sprintf("%.100s", word)), strings.ToLower(known)
	edits := levenshtein.ComputeDistance(word, known)
	if len(word) >= 3 && (strings.HasPrefix(word, known) || strings.HasPrefix(known, word)) {
		return min(edits, 1) // as "minimum" is to "min"
	}
	if slices.Equal(slices.Sorted(slices.Values([]byte(word))), slices.Sorted(slices.Values([]byte(known)))) {
		return min(edits, 1) // swapped letters
	}
	return edits
}
