package report

import (
	"context"
	"crypto/sha256"
	_ "embed" // for the page's own files
	"encoding/base64"
	"html/template"
	"io"
	"sync"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/state"
)

var (
	//go:embed page.html
	markup string
	//go:embed page.css
	style string
)

// templates are parsed at their first use, since the binary also starts for every run.
var templates = sync.OnceValue(func() *template.Template { return template.Must(template.New("").Parse(markup)) })

type figure struct {
	Title, Caption string
	SVG            template.HTML
}

// A group is the figures of one output.
type group struct {
	Title   string
	Figures []figure
}

// A page holds what the templates show. Each section has an id, by which the
// dashboard replaces it.
type page struct {
	Title, Policy, Written string
	Style                  template.CSS
	Script                 template.JS

	Standing                 standing
	Answer                   *answerSection
	Verdicts                 []verdict
	Notes                    []string
	Trust, Placement, Chains []figure
	PlacementNote            string
	Slices, Sensitivities    []group
	Runs                     table

	// These are for the dashboard's controls.
	Outputs []string
	Sliders []slider
}

// page returns what needs no further prediction.
func (f *Findings) page(rows int) page {
	p := page{
		Answer: f.answerSection(), Verdicts: f.verdicts(), Notes: f.notes(), Trust: f.trust(), Chains: f.chains(),
		Placement: f.placement(), PlacementNote: f.placementNote(), Runs: f.table(rows),
	}
	for _, o := range f.plotted() {
		p.Sensitivities = append(p.Sensitivities, f.sensitivity(o))
	}
	return p
}

// Policy returns the Content-Security-Policy that allows a page its own style and
// pictures and, unless it is empty, one script that talks to its own server.
func Policy(script string) string {
	source := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	policy := "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src " + source(style)
	if script != "" {
		policy += "; connect-src 'self'; script-src " + source(script)
	}
	return policy
}

// Write writes the report, as of now.
func (f *Findings) Write(ctx context.Context, w io.Writer, status loop.Status, now time.Time) error {
	p := f.page(reportRows)
	p.Standing = newStanding(f.campaign, status, f.listed, now, false)
	p.Title, p.Written = p.Standing.Name+" · codriver", now.UTC().Format("2 January 2006, 15:04 MST")
	p.Policy, p.Style = Policy(""), template.CSS(style)
	slicer := f.newSlicer(f.sliders(nil))
	for _, o := range f.plotted() {
		slice, err := slicer.slice(ctx, o)
		if err != nil {
			return err
		}
		p.Slices = append(p.Slices, slice)
	}
	return templates().ExecuteTemplate(w, "report", p)
}

// WriteShell writes the dashboard with its sections empty, for a script to fill.
// It holds nothing of any campaign.
func WriteShell(w io.Writer, script string) error {
	return templates().ExecuteTemplate(w, "shell", page{Title: "codriver", Policy: Policy(script), Style: template.CSS(style), Script: template.JS(script)})
}

// WriteStatus writes the dashboard's sections that need no surrogate.
func WriteStatus(w io.Writer, c *campaign.Campaign, status loop.Status, runs []state.Run, now time.Time) error {
	return templates().ExecuteTemplate(w, "live status", newStanding(c, status, runs, now, true))
}

// WriteSections writes the dashboard's sections that change only with the runs.
func (f *Findings) WriteSections(w io.Writer) error {
	p := f.page(dashboardRows)
	if f.surrogate != nil {
		p.Outputs, p.Sliders = f.problem.OutputNames(), f.sliders(nil)
	}
	return templates().ExecuteTemplate(w, "live findings", p)
}

// WriteSlice writes the dashboard's plots of an output, given by its position,
// through the point that the sliders' steps stand for. Either may be from before an
// edit of the campaign, so one that is not possible is taken as the default.
func (f *Findings) WriteSlice(ctx context.Context, w io.Writer, output int, steps []int) error {
	var p page
	if f.surrogate != nil {
		if output < 0 || output >= len(f.outputs) {
			output = 0
		}
		p.Sliders = f.sliders(steps)
		slice, err := f.newSlicer(p.Sliders).slice(ctx, f.outputs[output])
		if err != nil {
			return err
		}
		p.Slices = []group{{Figures: slice.Figures}}
	}
	return templates().ExecuteTemplate(w, "live slice", p)
}
