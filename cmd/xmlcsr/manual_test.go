package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/profile"
)

var rewrite = flag.Bool("rewrite", false, "rewrite the generated lists in docs")

// TestGeneratedLists holds the part of each page between its two marks to the code.
func TestGeneratedLists(t *testing.T) {
	marks := regexp.MustCompile(`(?s)<!-- list -->\n.*<!-- end -->`)
	for name, list := range map[string]string{"command.md": flagLists(), "profiles.md": profileList(t)} {
		path := filepath.Join(testenv.Root(t), "docs", name)
		page := string(testenv.Read(t, path))
		want := marks.ReplaceAllLiteralString(page, "<!-- list -->\n"+list+"<!-- end -->")
		if *rewrite {
			check(t, os.WriteFile(path, []byte(want), 0o666))
		} else if page != want || !marks.MatchString(page) {
			t.Errorf("docs/%s is out of date: run go test ./cmd/xmlcsr -run TestGeneratedLists -rewrite", name)
		}
	}
}

func profileList(t *testing.T) string {
	list := "| Name | Receiver |\n|---|---|\n"
	for _, p := range profile.All() {
		description, err := p.Describe()
		check(t, err)
		list += fmt.Sprintf("| [`%s`](../profile/receivers/%[1]s.yaml) | %s |\n", p, description.Receiver)
	}
	return list
}

// flagLists lists each flag once, under the commands in which it has the same help text.
func flagLists() string {
	var flags []*pflag.Flag
	users := map[string][]string{}
	for _, cmd := range new(app).rootCommand().Commands() {
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if users[f.Name+f.Usage] == nil {
				flags = append(flags, f)
			}
			users[f.Name+f.Usage] = append(users[f.Name+f.Usage], cmd.Name())
		})
	}
	lists := map[string]*pflag.FlagSet{}
	for _, f := range flags {
		title := strings.Join(users[f.Name+f.Usage], ", ")
		if lists[title] == nil {
			lists[title] = unsortedFlags()
		}
		lists[title].AddFlag(f)
	}
	var text strings.Builder
	for _, title := range slices.Sorted(maps.Keys(lists)) {
		fmt.Fprintf(&text, "\n**%s**\n```text\n%s```\n", title, lists[title].FlagUsagesWrapped(120))
	}
	return text.String()
}
