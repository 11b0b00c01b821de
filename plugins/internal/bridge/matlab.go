package bridge

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/codriver-sim/codriver/sdk"
)

// matlabStatement holds no text of the user's: the folder and the function's
// name arrive in the environment.
const matlabStatement = "addpath(getenv('CODRIVER_BRIDGE')); codriver_serve"

// FindMatlab returns the command line of MATLAB if it is on PATH, and else of Octave.
func FindMatlab() ([]string, error) {
	for _, args := range [][]string{
		{"matlab", "-batch", matlabStatement},
		{"octave", "--no-gui", "--no-window-system", "--quiet", "--no-history", "--eval", matlabStatement},
	} {
		if _, err := exec.LookPath(args[0]); err == nil {
			return args, nil
		}
	}
	return nil, errors.New("neither matlab nor octave is on PATH; install one, or set PATH in simulator.env")
}

// matlabCommand puts the serving script in the bridge's folder.
func matlabCommand(dir string) ([]string, error) {
	script, err := fs.ReadFile(sdk.Files(), "matlab/codriver_serve.m")
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, "codriver_serve.m"), script, 0o600)
	}
	if err != nil {
		return nil, err
	}
	return FindMatlab()
}
