package testenv

import (
	"strings"
	"testing"
)

// Manifest returns the rows of a corpus folder's manifest.tsv, keyed by column name.
func Manifest(t testing.TB, folder string) []map[string]string {
	t.Helper()
	return Table(t, Shared(t, "corpus", folder, "manifest.tsv"))
}

// Table returns the rows of a file of tab-separated values, keyed by the names in its first line.
func Table(t testing.TB, path string) []map[string]string {
	t.Helper()
	lines := strings.Split(strings.TrimSpace(string(Read(t, path))), "\n")
	columns := strings.Split(lines[0], "\t")
	var rows []map[string]string
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, cell := range strings.Split(line, "\t") {
			row[columns[i]] = cell
		}
		rows = append(rows, row)
	}
	return rows
}
