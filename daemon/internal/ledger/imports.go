package ledger

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/state"
)

// Imported runs have no folders, so each import leaves a copy beside the run
// folders, from which the store can be rebuilt. The folder is hidden from
// scripts that serve runs/*.
const (
	importsDir    = ".imports"
	importName    = "%06d-%06d.json" // its first and last run
	importVersion = 1
)

type importCopy struct {
	Format int         `json:"format"`
	Source string      `json:"source"`
	Runs   []state.Run `json:"runs"`
}

// importRows fills in reserved runs, and adds the other rows that are new.
func (l *Ledger) importRows(source string, rows []state.Run) (added, filled []state.Run, _ error) {
	if l.campaign.Compatible(rows) != nil {
		return nil, nil, errOtherCampaign
	}
	added, filled = l.loop.Admit(rows, l.campaign.Distance)
	if err := l.amend(filled); err != nil {
		return nil, nil, err
	}
	return added, filled, l.addRuns(source, added)
}

const errOtherCampaign = RequestError("the daemon runs with other inputs or outputs than the campaign file now has; restart it first")

// addRuns adds imported runs. The copy is the moment of commitment: once it is there,
// the next Open takes it in.
func (l *Ledger) addRuns(source string, runs []state.Run) error {
	if len(runs) == 0 {
		return nil
	}
	data, err := json.Marshal(importCopy{Format: importVersion, Source: source, Runs: runs})
	if err != nil {
		return err
	}
	name := fmt.Sprintf(importName, runs[0].Number, runs[len(runs)-1].Number)
	if err := l.keep(filepath.Join(importsDir, name), data); err != nil {
		return RequestError("nothing was imported, since its copy cannot be written: " + err.Error())
	}
	crashpoint.ImportCopied.Pass()
	l.log.Info().Int("runs", len(runs)).Str("from", source).Msg("imported")
	return l.Apply(loop.Imported{Runs: runs})
}

// readImports returns the imported runs of which any are lacking, in order.
func readImports(runsDir string, lacks func(number int) bool) ([]state.Run, error) {
	dir := filepath.Join(runsDir, importsDir)
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var runs []state.Run
	for _, entry := range entries {
		var first, last int
		if _, err := fmt.Sscanf(entry.Name(), "%d-%d.json", &first, &last); err != nil {
			continue
		}
		for first <= last && !lacks(first) {
			first++
		}
		if first > last {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		var kept importCopy
		data, err := os.ReadFile(path)
		if err == nil {
			err = json.Unmarshal(data, &kept)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w; move it away, and import its table again", path, err)
		}
		if kept.Format > importVersion {
			return nil, fmt.Errorf("%s %w; upgrade codriver", path, state.ErrNewer)
		}
		runs = append(runs, kept.Runs...)
	}
	slices.SortFunc(runs, func(a, b state.Run) int { return cmp.Compare(a.Number, b.Number) })
	return runs, nil
}
