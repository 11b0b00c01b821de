package lease

import (
	"os"
	"strings"
)

func bootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // without it, the beats decide
	return strings.TrimSpace(string(id))
}
