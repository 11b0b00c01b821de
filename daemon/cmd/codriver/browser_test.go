package main_test

import (
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"sync"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

// A browser is a headless Chromium that notes every request and complaint.
type browser struct {
	*campaign
	ctx context.Context

	mutex                sync.Mutex
	requests, complaints []string
}

// browse opens a page. chromedp turns the sandbox off for root, and only for root.
func (c *campaign) browse(url string) *browser {
	c.t.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil {
		c.t.Fatal(err)
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true))
	ctx, cancel := context.WithTimeout(c.t.Context(), 2*patience)
	c.t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	c.t.Cleanup(cancel)
	b := &browser{campaign: c}
	b.ctx, cancel = chromedp.NewContext(ctx, chromedp.WithListener(b.note))
	c.t.Cleanup(cancel)
	b.act(chromedp.Navigate(url))
	return b
}

func (b *browser) note(event any) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	switch event := event.(type) {
	case *network.EventRequestWillBeSent:
		b.requests = append(b.requests, event.Request.URL)
	case *log.EventEntryAdded:
		b.complaints = append(b.complaints, event.Entry.Text)
	case *runtime.EventExceptionThrown:
		b.complaints = append(b.complaints, fmt.Sprintf("%+v", event.ExceptionDetails.Exception))
	case *runtime.EventConsoleAPICalled:
		b.complaints = append(b.complaints, "the page wrote to the console")
	}
}

func (b *browser) act(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, actions...); err != nil {
		b.t.Fatal(err)
	}
}

// evaluate returns the value of an expression, as text.
func (b *browser) evaluate(expression string) string {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil {
		b.t.Fatalf("%s: %v", expression, err)
	}
	return value
}

// text returns that of all the elements that match.
func (b *browser) text(selector string) string {
	b.t.Helper()
	return b.evaluate(fmt.Sprintf(`[...document.querySelectorAll(%q)].map((element) => element.textContent).join("\n")`, selector))
}

func (b *browser) awaitText(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("%q in %s", text, selector), func() bool { return strings.Contains(b.text(selector), text) })
}

// expectQuiet wants requests for nothing but the origin and inline pictures, and an
// empty console. It provokes one complaint, which shows that the page's policy holds
// and that every earlier complaint has been heard.
func (b *browser) expectQuiet(origin string) {
	b.t.Helper()
	b.evaluate(`new Image().src = "forbidden.png"`)
	provoked := func(text string) bool { return strings.Contains(text, "forbidden.png") }
	var requests, complaints []string
	b.await("the policy to refuse a picture", func() bool {
		b.mutex.Lock()
		defer b.mutex.Unlock()
		requests, complaints = slices.DeleteFunc(slices.Clone(b.requests), provoked), slices.Clone(b.complaints)
		return slices.ContainsFunc(complaints, provoked)
	})
	if complaints = slices.DeleteFunc(complaints, provoked); len(complaints) > 0 {
		b.t.Errorf("the console has %q", complaints)
	}
	if len(requests) == 0 {
		b.t.Error("no request was noted")
	}
	for _, url := range requests {
		if !strings.HasPrefix(url, origin) && !strings.HasPrefix(url, "data:") {
			b.t.Errorf("the page asked for %s", url)
		}
	}
}

// expectFit wants a page that does not scroll sideways on a phone.
func (b *browser) expectFit() {
	b.t.Helper()
	b.act(chromedp.EmulateViewport(360, 700))
	if b.evaluate("document.documentElement.scrollWidth <= innerWidth") != "true" {
		b.t.Errorf("on a phone the page is %s pixels wide", b.evaluate("document.documentElement.scrollWidth"))
	}
}
