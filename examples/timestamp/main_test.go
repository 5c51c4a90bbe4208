package main

import (
	"regexp"
	"strings"
	"testing"
)

func TestRun(t *testing.T) {
	var out strings.Builder
	if err := run(&out); err != nil {
		t.Fatal(err)
	}
	const want = `Thirty years on, without the timestamps: [dsig: expired]
With them, the certificate is valid.
  lab: level T, and Example Timestamps saw the signature at TIME
  analyst: level T, and Example Timestamps saw the signature at TIME
With a reading changed: [dsig: content dsig: context]
With the lab's token in the analyst's signature: [dsig: expired dsig: timestamp]
`
	if got := regexp.MustCompile(`\d{4}-\S+Z`).ReplaceAllString(out.String(), "TIME"); got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}
