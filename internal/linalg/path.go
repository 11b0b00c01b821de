package linalg

//go:generate go run -C gen . -out ../routines_amd64.s -stubs ../routines_amd64.go -pkg linalg

// path is one implementation of the innermost routines.
type path int

const (
	plainGo path = iota
	avx2
	avx512
	neon
)

// active is the path in use. Only tests change it.
var active = bestPath()

// InstructionSet names the routines in use: "avx512", "avx2", "neon" or "go". The best
// one that the processor and GODEBUG allow is chosen at start-up. Their results
// differ by rounding.
func InstructionSet() string { return active.String() }

func (p path) String() string { return [...]string{"go", "avx2", "avx512", "neon"}[p] }

// lanes is the most rows in a tile. On amd64 it is the number of values in a vector.
func (p path) lanes() int {
	if p == avx512 {
		return 8
	}
	return 4
}
