// Package decimal reads and writes single numbers as text, exactly.
package decimal

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// The ways in which text can fail to be a number.
var (
	ErrMissing   = errors.New("is empty")
	ErrNotFinite = errors.New("is not a finite number")
	ErrNotNumber = errors.New("is not a number")
)

// Fortran writes D for the exponent of a double, and no letter at all when
// the exponent has three digits.
var (
	lettered  = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([+-]?\d+))?$`)
	noLetter  = regexp.MustCompile(`^([+-]?\d*\.\d+)([+-]\d{3})$`)
	notFinite = regexp.MustCompile(`(?i)^([+-]?(nan[qs]?|inf|infinity)|na|n/a|null|none|\*+|#n/a|#nv|#[a-z/0]+[!?]|-?nan\(\w*\)|-?1\.#\w+)$`)
)

// Parse reads a finite decimal number, as C, Python, bc or Fortran
// print one. Its errors complete a sentence that starts with the text.
func Parse(text string) (float64, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return 0, ErrMissing
	}
	// The plain form is nearly every call. ParseFloat alone would also take
	// hexadecimal, digit separators and "inf".
	if !strings.ContainsAny(text, "xX_nN") {
		if value, err := strconv.ParseFloat(text, 64); err == nil {
			return value, nil
		}
	}
	parts := lettered.FindStringSubmatch(text)
	if parts == nil {
		parts = noLetter.FindStringSubmatch(text)
	}
	switch {
	case parts != nil:
		value, err := strconv.ParseFloat(parts[1]+"e"+parts[2], 64)
		if err != nil {
			return 0, ErrNotFinite
		}
		return value, nil
	case notFinite.MatchString(text):
		return 0, ErrNotFinite
	}
	return 0, ErrNotNumber
}

// Format writes the shortest text that reads back as the same float64.
// Whole numbers have no exponent, so that programs can read them as integers.
func Format(value float64) string {
	if size := math.Abs(value); size == 0 || (size >= 1e-5 && size < 1e16) {
		return strconv.FormatFloat(value, 'f', -1, 64)
	}
	return strconv.FormatFloat(value, 'e', -1, 64)
}

// FormatValue writes the value of an input, which is a float64 or a string.
// Anything else is a missing value, and is empty.
func FormatValue(value any) string {
	if number, ok := value.(float64); ok {
		return Format(number)
	}
	text, _ := value.(string)
	return text
}
