package main_test

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/google/go-cmp/cmp"
)

// markup would end any element or attribute that took it unescaped.
const markup = `"'></title></text></svg></pre><script>alert(1)</script><img src=x>&amp;`

// newMarkupCampaign has markup wherever a user or a simulator can put text. Its
// run 2 fails, and its run 7 waits while there is a file "hold".
func newMarkupCampaign(t *testing.T) *campaign {
	c := newCampaign(t, fmt.Sprintf(`name = %q
input = [{ name = 'x', min = 0, max = 1, unit = %q }, { name = %q, choices = [%q, 'plain'] }]
output = [{ name = %q, unit = %[2]q }]
simulator = { command = ['sh', 'sim.sh', '{{x}}'], files = ['sim.sh'], retries = 0 }
executor = { poll = '20ms' }
model = { kind = 'gp' }
design = { initial = 5 }
stop = { runs = 9 }
`, "name"+markup, "unit"+markup, "input"+markup, "choice"+markup, "output"+markup))
	c.write("markup", markup)
	c.write("key", fmt.Sprintf("%q", "output"+markup))
	c.write("sim.sh", `home=$CODRIVER_CAMPAIGN
{ printf log; cat "$home/markup"; echo; } | tee /dev/stderr
if [ "$CODRIVER_RUN" = 2 ]; then { printf reason; cat "$home/markup"; } >failed; exit 1; fi
while [ "$CODRIVER_RUN" = 7 ] && [ -e "$home/hold" ]; do sleep 0.02; done
printf '{%s: %s}' "$(cat "$home/key")" "$(LC_ALL=C awk -v x="$1" 'BEGIN { print sin(3 * x) }')" >outputs.json
`)
	return c
}

// expectText wants the markup to show as it was written, and to have made no element.
func (b *browser) expectText() {
	b.t.Helper()
	for selector, kinds := range map[string][]string{
		"h1": {"name"}, "#verdicts": {"output", "unit"}, "#activity": {"reason", "log"}, "#runs": {"input", "choice", "reason"},
		"#placement svg": {"input", "unit", "choice"}, "#slices svg": {"output", "choice"}, "#sensitivity svg": {"input"},
	} {
		for _, kind := range kinds {
			if !strings.Contains(b.text(selector), kind+markup) {
				b.t.Errorf("%s does not show the %s as it is written", selector, kind)
			}
		}
	}
	if made := b.evaluate(`document.querySelectorAll("main script, img").length`); made != "0" {
		b.t.Errorf("the markup made %s elements", made)
	}
}

// listening starts a daemon that stays, and returns its dashboard's origin and token.
func (c *campaign) listening(address string) (origin, token string) {
	c.t.Helper()
	daemon, printed := c.start("run", "--stay", "--listen", address), regexp.MustCompile(`"(http://127\.0\.0\.1:\d+)/\?token=(\w{20,})"`)
	c.await("the dashboard's address", func() bool { return printed.MatchString(daemon.stderr.String()) || daemon.ended() })
	match := printed.FindStringSubmatch(daemon.stderr.String())
	if match == nil {
		c.t.Fatalf("the daemon has ended:\n%s", &daemon.stderr)
	}
	return match[1], match[2]
}

func TestDashboardFollowsACampaign(t *testing.T) {
	t.Parallel()
	need(t, "chromium")
	c := newMarkupCampaign(t)
	c.write("hold", "")
	origin, token := c.listening("0")
	b := c.browse(origin + "/?token=" + token)
	b.awaitText("#status", "5 done, 1 failed, 1 running")
	b.awaitText("#verdicts", "after 5 runs")
	b.awaitText("#activity", "stdoutlog"+markup)
	b.awaitText("#slices", "Uncertainty")
	b.expectText()
	if address := b.evaluate("location.href"); address != origin+"/" {
		t.Errorf("the address is still %s", address)
	}

	c.remove("hold")
	b.awaitText("#status", "finished")
	b.awaitText("#verdicts", "after 8 runs")

	b.act(chromedp.SendKeys(chromedp.CSS("#controls label:last-child input"), kb.ArrowRight))
	b.awaitText("#held-1", "plain")
	b.awaitText("#slices", "input"+markup+" = plain")
	b.expectFit()
	b.expectQuiet(origin)

	b.act(chromedp.Reload())
	b.awaitText("#verdicts", "after 8 runs")
	b.evaluate("sessionStorage.clear()")
	b.act(chromedp.Reload())
	b.awaitText("#notice", "It holds a token")

	unwatched := newMarkupCampaign(t)
	unwatched.do("run")
	if diff := cmp.Diff(unwatched.runs(), c.runs()); diff != "" {
		t.Errorf("looking changed the campaign:\n%s", diff)
	}
}

func TestReportOpensFromAFile(t *testing.T) {
	t.Parallel()
	need(t, "chromium")
	c := newMarkupCampaign(t)
	c.start("report", "-o", "campaign.toml").expect(2, "the campaign's own")
	c.do("report", "-o", "report.html")
	if !strings.Contains(c.read("report.html"), "no surrogate yet") {
		t.Error("the report of an empty campaign does not say so")
	}
	c.do("run")
	c.do("report", "-o", "report.html")
	b := c.browse("file://" + c.path("report.html"))
	b.awaitText("#verdicts", "of its spread after 8 runs")
	b.expectText()
	b.expectFit()
	b.expectQuiet(b.evaluate("location.href"))
}

func TestDashboardRefusesStrangers(t *testing.T) {
	t.Parallel()
	c := newMarkupCampaign(t)
	c.write("hold", "")
	origin, token := c.listening(":0")
	c.await("run 7", func() bool { return c.status().Runs == counts{Done: 5, Failed: 1, Running: 1} })
	request := func(method, path, token, host string) (int, string) {
		r, err := http.NewRequestWithContext(t.Context(), method, origin+path, nil)
		if err != nil {
			t.Fatal(err)
		}
		if r.Host = host; token != "" {
			r.Header.Set("Authorization", "Bearer "+token)
		}
		response, err := http.DefaultClient.Do(r)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		if !strings.HasPrefix(response.Header.Get("Content-Security-Policy"), "default-src 'none'") || response.Header.Get("Referrer-Policy") != "no-referrer" {
			t.Errorf("%s has the headers %v", path, response.Header)
		}
		body, _ := io.ReadAll(response.Body)
		return response.StatusCode, string(body)
	}
	expect := func(want int, method, path, token, host string) {
		t.Helper()
		if code, body := request(method, path, token, host); code != want || (code != http.StatusOK && strings.Contains(body, "alert(1)")) {
			t.Errorf("%s %s with the token %q and the host %q gave %d, not %d:\n%.300s", method, path, token, host, code, want, body)
		}
	}
	for _, path := range []string{"/", "/view/status", "/view/findings", "/view/slice?output=9&steps=-1,999"} {
		expect(http.StatusOK, "GET", path, token, "localhost:1")
		expect(http.StatusUnauthorized, "GET", path, "", "")
		expect(http.StatusUnauthorized, "GET", path, token[1:], "")
		expect(http.StatusForbidden, "GET", path, token, "codriver.example")
		expect(http.StatusMethodNotAllowed, "POST", path, token, "")
	}
	expect(http.StatusUnauthorized, "GET", "/?token=", "", "")
	for _, path := range []string{"/metrics", "/healthz"} {
		expect(http.StatusOK, "GET", path, "", "")
		expect(http.StatusForbidden, "GET", path, "", "codriver.example")
	}
	_, metrics := request("GET", "/metrics", "", "")
	for _, line := range []string{
		`codriver_runs{status="done"} 5`, `codriver_runs{status="failed"} 1`, `codriver_state{state="running"} 1`,
		`codriver_estimated_error_ratio{output="output`, "codriver_time_left_seconds ", "go_goroutines ",
	} {
		if !strings.Contains(metrics, "\n"+line) {
			t.Errorf("the metrics have no %s", line)
		}
	}
	newMarkupCampaign(t).start("run", "--listen", strings.TrimPrefix(origin, "http://")).expect(2, "cannot listen")
}
