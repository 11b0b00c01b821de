package placeholder

import (
	"slices"
	"testing"
)

func TestFill(t *testing.T) {
	values := map[string]any{"x": 0.1, "n": 3.0, "a b": "{{x}}"}
	if got, want := Fill(`{{x}} {{ n }} {{a b}} {{{x}}} {{"y": 1}}`, values), `0.1 3 {{x}} {0.1} {{"y": 1}}`; got != want {
		t.Errorf("got %s", got)
	}
}

func TestUnknown(t *testing.T) {
	if got := Unknown(`{{x}} {{presure}} {{x:%.3f}} {{"y": 1}} {{print $1}}`, []string{"x"}); !slices.Equal(got, []string{"presure", "x:%.3f"}) {
		t.Errorf("got %q", got)
	}
}
