package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/profile"
)

var rewriteProfiles = flag.Bool("rewrite-profiles", false, "rewrite the list in docs/profiles.md")

// TestProfilesPage holds the list in docs/profiles.md to the built-in files, and runs the page's examples.
func TestProfilesPage(t *testing.T) {
	root := testenv.Root(t)
	path := filepath.Join(root, "docs", "profiles.md")
	page := string(testenv.Read(t, path))
	list := "<!-- list -->\n| Name | Receiver |\n|---|---|\n"
	for _, p := range profile.All() {
		description, err := p.Describe()
		check(t, err)
		list += fmt.Sprintf("| [`%s`](../profile/receivers/%[1]s.yaml) | %s |\n", p, description.Receiver)
	}
	want := regexp.MustCompile(`(?s)<!-- list -->.*<!-- end -->`).ReplaceAllLiteralString(page, list+"<!-- end -->")
	if *rewriteProfiles {
		check(t, os.WriteFile(path, []byte(want), 0o666))
	} else if page != want || !strings.Contains(page, list) {
		t.Error("the list of profiles is out of date: run this test with -rewrite-profiles")
	}

	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(filepath.Join(root, "profile", "testdata"))))
	testenv.ID(t, "rsa", "me").Files(t, dir)
	t.Chdir(dir)
	for _, line := range regexp.MustCompile(`(?m)^xmlcsr .*`).FindAllString(strings.ReplaceAll(page, "\\\n", ""), -1) {
		mustRun(t, strings.Fields(line)[1:]...)
	}
	for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(page, -1) {
		check(t, os.WriteFile("block.yaml", []byte(block[1]), 0o600))
		mustRun(t, "profile", "block.yaml")
	}
	if !strings.Contains(page, string(testenv.Read(t, "esocial.yaml"))) {
		t.Error("the page's example is not esocial.yaml")
	}
}
