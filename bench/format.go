package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A table is Markdown, with names in its first column and figures in the rest.
type table struct{ strings.Builder }

func newTable(head ...string) *table {
	t := new(table)
	t.add(head...)
	t.WriteString("|---|" + strings.Repeat("--:|", len(head)-1) + "\n")
	return t
}

func (t *table) add(cells ...string) { t.WriteString("| " + strings.Join(cells, " | ") + " |\n") }

// whole writes n with thousands separators.
func whole(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", whole(n/1000), n%1000)
}

// figures writes x, which is not negative, to three significant digits, or all before the point.
func figures(x float64) string {
	if x >= 100 {
		return whole(int64(math.Round(x)))
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

func duration(seconds float64) string {
	switch {
	case seconds < 1e-3:
		return figures(seconds*1e6) + " µs"
	case seconds < 1:
		return figures(seconds*1e3) + " ms"
	}
	return figures(seconds) + " s"
}

func size(bytes int64) string {
	switch n := float64(bytes); {
	case n < mb:
		return figures(n/1000) + " kB"
	case n < 1000*mb:
		return figures(n/mb) + " MB"
	default:
		return figures(n/mb/1000) + " GB"
	}
}

// ratio writes how many times as long the median of a is as that of b.
func ratio(a, b series) string { return figures(a.median()/b.median()) + "×" }
