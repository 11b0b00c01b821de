package main_test

import (
	"html"
	"maps"
	"strings"
	"testing"
)

// asking returns a campaign with a goal. Its inputs have a choice, a distribution and a constraint.
func asking(goal string) string {
	return `
constraints = ["a + b <= 1.8"]
input = [{ name = "a", min = 0, max = 1 }, { name = "b", distribution = "triangular", min = 0, mode = 0.5, max = 1 }, { name = "k", choices = [1, 2] }]
output = [{ name = "y", from = { file = "stdout", pattern = 'y (\S+)' } }, { name = "z", formula = "a * b" }]
model.kind = "gp"
stop.runs = 18
` + goal + `
[simulator]
command = ["sh", "-c", """basename "$PWD" >>../../starts; echo {{a}} {{b}} {{k}} | awk '{ print "y", ($1 - 0.3)^2 + ($2 - 0.4)^2 + $3 / 10 }' """]
`
}

func TestEachGoalSurvivesKills(t *testing.T) {
	for origin, goal := range map[string]string{
		"optimum": `goal = { minimize = ["y"], require = ["z >= 0.2"] }`, "probability": `goal.probability = "y > 0.7"`, "match": `goal.match = "measured.csv"`,
	} {
		t.Run(origin, func(t *testing.T) {
			t.Parallel()
			c := expectSameAfterKills(t, asking(goal), map[string]string{"measured.csv": "y,y_sd,z,z_sd\n0.15,0.01,0.2,0.01\n"})
			if last := c.runs()[17]; last.Origin != origin {
				t.Errorf("the goal chose nothing: %+v", last)
			}
			answer := decode[struct{ Answer string }](c, "answer", "--json").Answer
			c.do("report", "-o", "report.html")
			if !strings.HasPrefix(c.do("status"), "answer    "+answer) || !strings.Contains(c.read("report.html"), html.EscapeString(answer)) {
				t.Errorf("the status and the report should lead with %q:\n%s", answer, c.do("status"))
			}
			rows := c.table("suggest", "-n", "3")
			if len(rows) != 3 || maps.Equal(rows[0], rows[1]) || maps.Equal(rows[1], rows[2]) {
				t.Errorf("suggested %v", rows)
			}
		})
	}
}

func TestAGoalIsAddedAndChanged(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, asking("# none")+"[executor]\nparallel = 3\n")
	c.do("run")
	c.start("answer").expect(2, "has no goal")
	c.edit("# none", "goal.minimize = ['y']\nstop.precision = 0.02")
	c.edit("stop.runs = 18", "stop.runs = 60")
	c.do("run")
	best := decode[struct {
		Best []struct{ Outputs map[string]float64 }
	}](c, "answer", "--json").Best
	if status := c.do("status"); len(best) != 1 || best[0].Outputs["y"] > 0.104 || !strings.Contains(status, "(stop.precision)") {
		t.Errorf("the best is %v, and should be 0.1:\n%s", best, status)
	}
	c.edit("goal.minimize = ['y']", "goal.match = 'measured.csv'")
	c.write("measured.csv", "y,y_sd\n0.15,0.01\n")
	if status := c.do("status"); strings.Contains(status, "The best is") {
		t.Errorf("the status answers another question:\n%s", status)
	}
	if rows := c.table("answer", "--samples", "50"); len(rows) != 50 || rows[0]["k"] != "1" {
		t.Errorf("the samples are %v", rows)
	}
}
