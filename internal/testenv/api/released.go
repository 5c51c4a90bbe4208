package api

import (
	"flag"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

var freeze = flag.String("freeze", "", "add today's API to testdata/api, as that of the release `NAME`")

// Broken returns a sentence for each shape of old that current has lost or changed.
func Broken(old, current map[string]string) []string {
	var broken []string
	for _, name := range slices.Sorted(maps.Keys(old)) {
		shape, kept := current[name]
		if !kept {
			broken = append(broken, name+" is gone; it was "+old[name])
		} else if shape != old[name] {
			broken = append(broken, name+" is "+shape+"; it was "+old[name])
		}
	}
	return broken
}

// CheckReleased fails the test unless current has every shape in the listings testdata/api/*-KIND.tsv.
// Under the test flag -freeze NAME, it first writes the listing of a new release.
func CheckReleased(t *testing.T, kind string, current map[string]string) {
	t.Helper()
	dir := filepath.Join(testenv.Root(t), "testdata", "api")
	if *freeze != "" {
		writeListing(t, filepath.Join(dir, *freeze+"-"+kind+".tsv"), current)
	}
	files, err := filepath.Glob(filepath.Join(dir, "*-"+kind+".tsv"))
	if err != nil || len(files) == 0 {
		t.Fatalf("%s has no listing of %s: %v", dir, kind, err)
	}
	for _, file := range files {
		released := map[string]string{}
		for _, row := range testenv.Table(t, file) {
			released[row["name"]] = row["shape"]
		}
		for _, sentence := range Broken(released, current) {
			t.Errorf("%s: %s", filepath.Base(file), sentence)
		}
	}
}

func writeListing(t *testing.T, path string, shapes map[string]string) {
	t.Helper()
	if _, err := os.Stat(path); err == nil {
		t.Fatalf("%s exists, and a released listing never changes", path)
	}
	var text strings.Builder
	text.WriteString("name\tshape\n")
	for _, name := range slices.Sorted(maps.Keys(shapes)) {
		text.WriteString(name + "\t" + shapes[name] + "\n")
	}
	if err := os.WriteFile(path, []byte(text.String()), 0o666); err != nil {
		t.Fatal(err)
	}
}
