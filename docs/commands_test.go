//go:build unix

package docs_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// TestCommands runs the sh and console blocks of each page in order, under sh, in a clone of the page's own.
// Every page goes on from the README's first block, which ends in the folder samples.
func TestCommands(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds the command and the examples")
	}
	pages := readPages(t)
	files := cloneFiles(t)
	bin := t.TempDir()
	prepared := copyOf(t, testenv.Root(t), files)
	first := pages[0].blocks[0]
	pages[0].blocks = pages[0].blocks[1:]
	run(t, prepared, bin, first.commands())

	for _, p := range pages {
		var commands []command
		for _, b := range p.blocks {
			if b.notRun {
				checkWithoutRunning(t, b)
			} else {
				commands = append(commands, b.commands()...)
			}
		}
		if len(commands) == 0 {
			continue
		}
		t.Run(p.name, func(t *testing.T) {
			t.Parallel()
			clone := copyOf(t, prepared, filesIn(t, prepared))
			run(t, filepath.Join(clone, "samples"), bin, commands)
			for _, name := range files {
				if !bytes.Equal(testenv.Read(t, filepath.Join(clone, name)), testenv.Read(t, filepath.Join(prepared, name))) {
					t.Errorf("the page overwrites %s, which other pages may need", name)
				}
			}
		})
	}
}

// A command must succeed, unless it has the comment "# fails". In a console block it must also
// print what follows it, where "…" stands for any text.
type command struct {
	place, text string
	prints      *string
}

func (b block) commands() []command {
	var commands []command
	for line := range strings.Lines(strings.ReplaceAll(b.text, "\\\n", "")) {
		text, prompted := strings.CutPrefix(strings.TrimSpace(line), "$ ")
		switch {
		case b.language == "sh" && text != "":
			commands = append(commands, command{b.place, text, nil})
		case b.language == "console" && prompted:
			commands = append(commands, command{b.place, text, new(string)})
		case b.language == "console":
			*commands[len(commands)-1].prints += line
		}
	}
	return commands
}

var leavesTheMachine = regexp.MustCompile(`download-lists|--tsa[ =]\W?http`)

// run gives the commands to one shell, so that folders and variables carry over.
func run(t *testing.T, dir, bin string, commands []command) {
	t.Helper()
	results := t.TempDir()
	var script strings.Builder
	for i, c := range commands {
		if leavesTheMachine.MatchString(c.text) {
			t.Fatalf("%s: %s\nwould contact a real server", c.place, c.text)
		}
		fmt.Fprintf(&script, "{ %s\n} >\"$RESULTS/%d\" 2>&1 || : >\"$RESULTS/%[2]d.failed\"\n", c.text, i)
	}
	shell := exec.Command(testenv.Program(t, "sh"), "-c", script.String())
	shell.Dir = dir
	shell.Env = append(os.Environ(), "RESULTS="+results, "GOBIN="+bin, "PATH="+bin+":"+os.Getenv("PATH"),
		"GOPROXY=off", "GOSUMDB=off", "GOWORK=off", "CGO_ENABLED=0",
		"GOFLAGS=-trimpath") // -trimpath lets the build cache serve a new folder
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	output, err := shell.CombinedOutput()
	if shell.Process != nil {
		_ = syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) // The page may have left a server running.
	}
	if err != nil {
		t.Fatalf("sh: %v\n%s", err, output)
	}
	for i, c := range commands {
		result := filepath.Join(results, fmt.Sprint(i))
		printed := testenv.Read(t, result)
		if failed := exists(result + ".failed"); failed != strings.Contains(c.text, "# fails") {
			t.Fatalf("%s: %s\nhas the wrong exit status, and printed:\n%s", c.place, c.text, printed)
		}
		if c.prints == nil {
			continue
		}
		want := regexp.MustCompile(`(?s)^` + strings.ReplaceAll(regexp.QuoteMeta(*c.prints), "…", ".*") + `$`)
		if !want.Match(printed) {
			t.Errorf("%s: %s\nprinted:\n%swant:\n%s", c.place, c.text, printed, *c.prints)
		}
	}
}

// checkWithoutRunning checks the syntax of a block, and the paths that it names from the repository's root.
func checkWithoutRunning(t *testing.T, b block) {
	for _, c := range b.commands() {
		if output, err := exec.Command(testenv.Program(t, "sh"), "-n", "-c", c.text).CombinedOutput(); err != nil {
			t.Errorf("%s: %s", c.place, output)
		}
		for _, word := range strings.Fields(c.text) {
			if strings.HasPrefix(word, ".") && !exists(filepath.Join(testenv.Root(t), strings.TrimSuffix(word, "..."))) {
				t.Errorf("%s: there is no %s", c.place, word)
			}
		}
	}
}

// cloneFiles lists what a clone would have. In a checkout, that leaves out what the manual's reader has made.
func cloneFiles(t *testing.T) []string {
	root := testenv.Root(t)
	if !exists(filepath.Join(root, ".git")) {
		return filesIn(t, root)
	}
	listing, err := exec.Command(testenv.Program(t, "git"), "-C", root, "ls-files", "-z").Output()
	check(t, err)
	return slices.DeleteFunc(strings.Split(string(listing), "\x00"), func(name string) bool {
		return name == "" || !exists(filepath.Join(root, name))
	})
}

// copyOf returns a new folder named xmlcsr, with these files of another.
func copyOf(t *testing.T, from string, files []string) string {
	to := filepath.Join(t.TempDir(), "xmlcsr")
	for _, name := range files {
		check(t, os.MkdirAll(filepath.Dir(filepath.Join(to, name)), 0o700))
		check(t, os.WriteFile(filepath.Join(to, name), testenv.Read(t, filepath.Join(from, name)), 0o600))
	}
	return to
}
