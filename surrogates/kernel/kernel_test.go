package kernel

import "testing"

func TestNames(t *testing.T) {
	for name, want := range map[string]Kernel{"matern52": Matern52, "matern32": Matern32, "gaussian": Gaussian} {
		if got, err := Parse(name); err != nil || got != want || got.String() != name {
			t.Errorf("Parse(%q) = %v, %v", name, got, err)
		}
	}
	if _, err := Parse("matern"); err == nil {
		t.Error("an unknown name gave no error")
	}
}
