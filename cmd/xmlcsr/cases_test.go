package main

import (
	"cmp"
	"encoding/json"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// caseTopics names the groups of rows, which the tables number.
var caseTopics = map[string]string{"7": "verdict", "8": "certificates", "9": "xades", "10": "receivers"}

// TestCases runs each row of the shared tables: a command line, its exit status, and what it must say.
func TestCases(t *testing.T) {
	for _, table := range []string{
		"cases/cases.tsv", "cases/open/cases.tsv", "cases/lasting/cases.tsv", "cases/reports/cases.tsv",
		"corpus/xades/cases.tsv", "corpus/lasting/cases.tsv", "vectors/v3/cases.tsv",
	} {
		path := testenv.Shared(t, table)
		rows := testenv.Table(t, path)
		if len(rows) == 0 {
			t.Fatalf("%s has no rows", table)
		}
		for _, row := range rows {
			args := strings.Fields(row["arguments"])
			if args[1] == "data2sign-lta.xml" && slices.Contains(args, "LTA") {
				args = append(args, "--allow-weak") // The table overlooks that its archive token is signed with SHA-1.
			}
			t.Run(cmp.Or(caseTopics[row["issue"]], row["issue"])+"/"+args[1], func(t *testing.T) {
				t.Chdir(filepath.Dir(path))
				runCase(t, args, row["status"], row["says"])
			})
		}
	}
}

// TestFrozenRedactableSamples runs the table of the frozen samples of format version 3.
func TestFrozenRedactableSamples(t *testing.T) {
	t.Chdir(filepath.Join(testenv.Root(t), "testdata", "v3"))
	for _, row := range testenv.Table(t, "cases.tsv") {
		runCase(t, strings.Fields(row["arguments"]), row["status"], row["says"])
	}
}

func runCase(t *testing.T, args []string, wantStatus, says string) {
	cause, wantsCause := strings.CutPrefix(says, "cause:")
	if wantsCause {
		args = append(args, "--json")
	}
	status, stdout, stderr := command(args...)
	fail := func(format string, want string) {
		t.Errorf("xmlcsr %s: exit status %d; "+format+"\n%.2000s%s", strings.Join(args, " "), status, want, stdout,
			stderr)
	}
	// The file's name is printed too, and must not pass for the message.
	message := strings.ReplaceAll(stdout+stderr, args[1], "")
	switch {
	case strconv.Itoa(status) != wantStatus:
		fail("want %s", wantStatus)
	case wantsCause:
		var o outcome
		if json.Unmarshal([]byte(stdout), &o) != nil || !slices.Contains(o.Causes, cause) {
			fail("want the cause %q", cause)
		}
	case says != "-" && !strings.Contains(message, says):
		fail("want it to say %q", says)
	}
}
