package ledger

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/state"
)

const (
	importsDir = ".imports"
	importName = "%06d-%06d.json" // its first and last run
)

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

// addRuns adds imported runs.
func (l *Ledger) addRuns(source string, runs []state.Run) error {
	if len(runs) == 0 {
		return nil
	}
	name := fmt.Sprintf(importName, runs[0].Number, runs[len(runs)-1].Number)
	if err := l.keep(importsDir, name, source, runs); err != nil {
		return RequestError("nothing was imported, since its copy cannot be written: " + err.Error())
	}
	crashpoint.ImportCopied.Pass()
	l.log.Info().Int("runs", len(runs)).Str("from", source).Msg("imported")
	return l.Apply(loop.Imported{Runs: runs})
}

// An importFile holds the runs from first to last.
type importFile struct {
	name        string
	first, last int
}

func (l *Ledger) listImports() (files []importFile, _ error) {
	names, err := l.listKept(importsDir)
	for _, name := range names {
		file := importFile{name: name}
		if _, err := fmt.Sscanf(name, "%d-%d.json", &file.first, &file.last); err == nil {
			files = append(files, file)
		}
	}
	return files, err
}

// readImports returns the imported runs of which any are lacking, in order.
func (l *Ledger) readImports() (runs []state.Run, _ error) {
	files, err := l.listImports()
	for _, file := range files {
		first, last := file.first, file.last
		for first <= last && !l.loop.Lacks(first) {
			first++
		}
		if first > last {
			continue
		}
		imported, err := l.readKept(importsDir, file.name, "import its table again")
		if err != nil {
			return nil, err
		}
		runs = append(runs, imported...)
	}
	slices.SortFunc(runs, func(a, b state.Run) int { return cmp.Compare(a.Number, b.Number) })
	return runs, err
}
