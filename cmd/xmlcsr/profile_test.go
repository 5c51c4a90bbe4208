package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/profile"
)

// TestProfilesPage runs the commands of docs/profiles.md.
func TestProfilesPage(t *testing.T) {
	root := testenv.Root(t)
	page := string(testenv.Read(t, filepath.Join(root, "docs", "profiles.md")))
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(filepath.Join(root, "profile", "testdata"))))
	testenv.ID(t, "rsa", "me").Files(t, dir)
	t.Chdir(dir)
	var ran string
	for _, line := range regexp.MustCompile(`(?m)^xmlcsr .*`).FindAllString(strings.ReplaceAll(page, "\\\n", ""), -1) {
		mustRun(t, strings.Fields(line)[1:]...)
		ran += line + "\n"
	}
	for _, p := range profile.All() {
		if !regexp.MustCompile(`sign .*--profile ` + string(p) + ` .*\nxmlcsr verify .*--profile ` +
			string(p)).MatchString(ran) {
			t.Errorf("the page does not sign and verify under %s", p)
		}
	}
}
