package rundir

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/durable"
)

// Publish makes the job's folder appear whole under runsDir, unless it is
// there already.
func Publish(campaignDir, runsDir string, job Job) error {
	final := filepath.Join(runsDir, job.String())
	if _, err := os.Lstat(final); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	staging := filepath.Join(runsDir, "."+job.String())
	if os.RemoveAll(staging) != nil {
		staging += durable.TemporaryName()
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

// HalfMade reports whether an attempt's folder lacks what Publish puts there, as after a power
// cut or a copy that broke off, and nobody has worked in it.
func HalfMade(runsDir string, id ID) bool {
	f, err := Open(runsDir, id)
	if err != nil {
		return false
	}
	defer f.Close()
	if slices.ContainsFunc([]string{claimFile, resultFile, OutputsFile, FailedFile}, f.has) {
		return false
	}
	job, err := f.root.ReadFile(jobFile)
	return errors.Is(err, fs.ErrNotExist) || (err == nil && (!json.Valid(job) || (!f.has(InputsFile) && !f.Submitted())))
}

// SetAside renames an attempt's folder, and returns its new path.
func SetAside(runsDir string, id ID) (string, error) {
	aside := filepath.Join(runsDir, ".half-made-"+id.String()+durable.TemporaryName())
	return aside, os.Rename(filepath.Join(runsDir, id.String()), aside)
}

func stage(campaignDir, staging string, job Job) error {
	job.Format = lowestFormat(job)
	frozen, err := encode(job)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(staging, 0o777); err != nil {
		return err
	}
	if err := copyFiles(campaignDir, staging, job.Simulator); err != nil {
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
	variables := Variables(job)
	_, undefined := variables.Fill(strings.Join(job.Simulator.Command, "\n"))
	for _, template := range job.Templates {
		filled, fillErr := variables.Fill(template.Text)
		if undefined == nil && fillErr != nil {
			undefined = fmt.Errorf("%s: %w", template.Name, fillErr)
		}
		err = errors.Join(err, root.MkdirAll(filepath.Dir(template.Name), 0o777), durable.Write(root, template.Name, []byte(filled)))
		if template.Mode&0o111 != 0 {
			err = errors.Join(err, root.Chmod(template.Name, template.Mode|0o600))
		}
	}
	if undefined != nil {
		err = errors.Join(err, failAtOnce(&Folder{root: root}, undefined))
	}
	return errors.Join(err, durable.Write(root, InputsFile, InputsJSON(job)), durable.Write(root, jobFile, frozen), durable.Sync(root))
}

// failAtOnce answers a folder whose inputs cannot be written, before any worker or
// script can see it.
func failAtOnce(folder *Folder, cause error) error {
	claim, err := folder.Claim()
	if err != nil {
		return err
	}
	defer claim.Release()
	reason := OneLine(cause.Error())
	return errors.Join(folder.Write(FailedFile, []byte(reason+"\n")), claim.Publish(Result{Outcome: Failure, Reason: reason, Started: claim.Started}))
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
func InputsJSON(j Job) []byte {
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
			out.WriteString(decimal.FormatValue(input.Value))
		}
	}
	out.WriteString("}\n")
	return out.Bytes()
}
