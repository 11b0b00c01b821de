package table

import (
	"regexp"
	"slices"
	"strconv"
)

// counter matches the headings that a column of 1, 2, 3 may have.
var counter = regexp.MustCompile(`(?i)^[#%]?\s*([ijknt]|nr|no|id|idx|.*(step|iter|index|cycle|time|number).*|` +
	`(num|inc|increment|mode|node|elem|element|run|case|row|point|frame|sample|trial|eval|level|layer|epoch|block|day|hour|year)s?)\.?(\W.*|_.*)?$`)

// areRowNames reports whether the first cells of rows, which have no quotes and are one
// more than the header has names, can only be labels. Those are words, or count the rows
// from 0 or 1. Any other numbers may be the first column of a header that lacks a name,
// and so may a count if the first heading speaks of one.
func areRowNames(labels []string, firstHeading string) bool {
	if len(labels) < 2 {
		return false
	} else if !slices.ContainsFunc(labels, numeric) {
		return len(slices.Compact(slices.Sorted(slices.Values(labels)))) == len(labels)
	}
	first, err := strconv.Atoi(labels[0])
	for i, label := range labels {
		if label != strconv.Itoa(first+i) {
			return false
		}
	}
	return err == nil && (first == 0 || first == 1) && !counter.MatchString(firstHeading)
}
