package placeholder

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/codriver-sim/codriver/internal/decimal"
)

var printf = regexp.MustCompile(`^%([-+ 0#]*\d{0,3})(\.\d{1,2})?l?([eEfgGds])$`)

// A Format is one conversion of C's printf. The empty one writes a number with
// just the digits that it needs to read back exactly.
type Format string

// Check returns why the format cannot write values like the given one, or nil.
func (f Format) Check(text, whole bool) error {
	switch parts := printf.FindStringSubmatch(string(f)); {
	case f == "":
	case parts == nil:
		return errors.New("is no format; write one such as %.12e, %10.4f, %5d or %-8s")
	case text && (parts[3] != "s" || parts[2] != ""):
		return errors.New("cannot write text whole; use %s, with a width if you like")
	case !text && parts[3] == "s":
		return errors.New("is for text; use one such as %.12e")
	case !whole && parts[3] == "d":
		return errors.New(`is for whole numbers; use one such as %.12e, or give the input type = "integer"`)
	}
	return nil
}

// Apply writes a float64 or a string.
func (f Format) Apply(value any) string {
	parts := printf.FindStringSubmatch(string(f))
	if parts == nil {
		return decimal.FormatValue(value)
	}
	flags, precision, verb := parts[1], parts[2], parts[3]
	if number, ok := value.(float64); ok && verb == "d" {
		value = int64(math.Round(number))
	} else if ok && precision == "" {
		precision = ".6" // as in C; Go's %g would print all digits
	}
	return fmt.Sprintf("%"+flags+precision+verb, value)
}

// Round returns the number that a reader of the format gets.
func (f Format) Round(number float64) float64 {
	if rounded, err := decimal.Parse(f.Apply(number)); err == nil {
		return rounded
	}
	return number
}

// Width returns the least number of characters that a format writes, which may be 0.
func Width(f Format) int {
	parts := printf.FindStringSubmatch(string(f))
	if parts == nil {
		return 0
	}
	width, _ := strconv.Atoi(strings.TrimLeft(parts[1], "-+ 0#"))
	return width
}

// Pointed is Apply for a value that need not be whole, and so keeps its decimal point
// where the format would drop it. Fortran's F6.1 reads 24 as 2.4, FreeFem++ takes
// 90 / 200 for 0, and YAML takes 1e-06 for text.
func Pointed(f Format, number float64) string {
	text := f.Apply(number)
	parts := printf.FindStringSubmatch(string(f))
	if strings.Contains(text, ".") || (parts != nil && !strings.EqualFold(parts[3], "g")) {
		return text
	}
	digits := strings.TrimSpace(text)
	end := strings.IndexAny(digits+"e", "eE")
	if parts != nil && parts[2] != "" {
		// With no digit to spare, the format never writes a point.
		if precision, _ := strconv.Atoi(parts[2][1:]); len(strings.TrimLeft(digits[:end], "+-0")) >= precision {
			return text
		}
	}
	digits = digits[:end] + ".0" + digits[end:]
	for len(digits) > len(text) && paddingZero.MatchString(digits) {
		digits = paddingZero.ReplaceAllString(digits, "$1$2")
	}
	if strings.HasSuffix(text, " ") {
		return fmt.Sprintf("%-*s", Width(f), digits)
	}
	return fmt.Sprintf("%*s", Width(f), digits)
}

var paddingZero = regexp.MustCompile(`^([+-]?)0(\d)`)
