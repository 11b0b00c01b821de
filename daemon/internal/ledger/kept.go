package ledger

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/codriver-sim/codriver/internal/durable"
	"github.com/codriver-sim/codriver/state"
)

// Imports and amendments show in no run folder. So each leaves its runs, whole, in a file
// beside the run folders, from which the store can be rebuilt. That file is the moment of
// commitment: once it is there, the next Open takes it in. The folders for them are hidden
// from scripts that serve runs/*.
type kept struct {
	Format int         `json:"format"`
	Source string      `json:"source"`
	Runs   []state.Run `json:"runs"`
}

const keptVersion = 1

func (l *Ledger) keep(dir, name, source string, runs []state.Run) error {
	data, err := json.Marshal(kept{Format: keptVersion, Source: source, Runs: runs})
	if err == nil {
		err = l.markOwner()
	}
	if err != nil {
		return err
	}
	return durable.ReplaceFile(filepath.Join(l.campaign.RunsDir, dir, name), data)
}

// listKept returns the names in a folder of such files.
func (l *Ledger) listKept(dir string) (names []string, _ error) {
	entries, err := os.ReadDir(filepath.Join(l.campaign.RunsDir, dir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names, err
}

// readKept returns a file's runs. The remedy is for one that is damaged.
func (l *Ledger) readKept(dir, name, remedy string) ([]state.Run, error) {
	path := filepath.Join(l.campaign.RunsDir, dir, name)
	var content kept
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(data, &content)
	}
	if err == nil && slices.ContainsFunc(content.Runs, func(run state.Run) bool { return run.Number < 1 }) {
		err = errors.New("a run in it has no number")
	}
	if content.Format > keptVersion {
		return nil, fmt.Errorf("%s %w; upgrade codriver", path, state.ErrNewer)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w; move it away, and %s", path, err, remedy)
	}
	return content.Runs, nil
}
