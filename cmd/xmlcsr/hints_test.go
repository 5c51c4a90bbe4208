package main

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// TestEveryHintIsFollowed keeps a hint from being added without a script that shows where it leads.
func TestEveryHintIsFollowed(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txtar")
	check(t, err)
	var scripts []byte
	for _, path := range paths {
		scripts = append(scripts, testenv.Read(t, path)...)
	}
	for remedy := range hints {
		if !strings.Contains(string(scripts), "\nfollow "+string(remedy)+" ") {
			t.Errorf("no script follows the hint %q: add a line to testdata/hints.txtar", remedy)
		}
	}
}

// follow REMEDY ARG... + MORE... wants xmlcsr ARG... to give the remedy's hint, and then to succeed without it once
// MORE is added. The hint must name each flag of MORE, and HINTED there stands for what the hint has in place of %s.
// With => in place of +, MORE is the whole second command line.
func follow(ts *testscript.TestScript, _ bool, args []string) {
	hint := hints[fault.Remedy(args[0])]
	i := slices.IndexFunc(args, func(arg string) bool { return arg == "+" || arg == "=>" })
	if hint == "" || i < 0 {
		ts.Fatalf("usage: follow REMEDY ARG... + MORE...")
	}
	first, second := args[1:i], args[i+1:]
	run := func(args []string) (output string, err error) {
		err = ts.Exec("xmlcsr", args...)
		return ts.ReadFile("stdout") + ts.ReadFile("stderr"), err
	}
	output, _ := run(first)
	given := regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(hint), "%s", "(.*)")).FindStringSubmatch(output)
	if given == nil {
		ts.Fatalf("there is no hint %q", hint)
	}
	for j, arg := range second {
		second[j] = strings.ReplaceAll(arg, "HINTED", given[len(given)-1])
		if args[i] == "+" && strings.HasPrefix(arg, "--") && !strings.Contains(hint, arg) {
			ts.Fatalf("the hint does not name %s", arg)
		}
	}
	if args[i] == "+" {
		second = slices.Concat(first, second)
	}
	if output, err := run(second); err != nil || strings.Contains(output, given[0]) {
		ts.Fatalf("following the hint does not help: %v", err)
	}
}
