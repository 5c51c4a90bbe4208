package examples_test

import (
	"go/build"
	"path/filepath"
	"strings"
	"testing"
)

// People start from a copy of an example, in a module of their own.
func TestExamplesImportNothingInternal(t *testing.T) {
	programs, _ := filepath.Glob("*/main.go")
	if len(programs) == 0 {
		t.Fatal("there are no examples")
	}
	for _, program := range programs {
		example, err := build.ImportDir(filepath.Dir(program), 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range example.Imports {
			if strings.Contains(path, "/internal/") {
				t.Errorf("%s imports %s", example.Dir, path)
			}
		}
	}
}
