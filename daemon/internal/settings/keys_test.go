package settings

import (
	"os"
	"slices"
	"strings"
	"testing"
)

func TestManualHasEveryKey(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/campaign.md")
	if err != nil {
		t.Fatal(err)
	}
	for name, keys := range Keys {
		if outer, inner, nested := strings.Cut(name, "."); nested {
			name, keys = outer, slices.Clone(keys)
			for i := range keys {
				keys[i] = inner + "." + keys[i]
			}
		}
		heading := "## Top level"
		if name != "" {
			heading = "## `" + strings.TrimPrefix(where(name), "in ") + "`"
		}
		_, section, _ := strings.Cut(string(manual), heading)
		section, _, _ = strings.Cut(section, "\n## ")
		for _, key := range keys {
			if _, isSection := Keys[key]; (name != "" || !isSection) && !strings.Contains(section, "| `"+key+"` |") {
				t.Errorf("%s has no row for %s", heading, key)
			}
		}
	}
}
