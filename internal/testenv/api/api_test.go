package api

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"testing"
)

// onePackage answers every import with the same package.
type onePackage struct{ *types.Package }

func (p onePackage) Import(string) (*types.Package, error) { return p.Package, nil }

func compile(t *testing.T, path, source string, imported *types.Package) *types.Package {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "", source, 0)
	if err != nil {
		t.Fatal(err)
	}
	config := types.Config{Importer: onePackage{imported}}
	p, err := config.Check(path, files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestWhatBreaksAProgram(t *testing.T) {
	inner := compile(t, "m/internal/q", "package q; type T struct{ A int }; func (T) M() {}", nil)
	shapes := func(source string) map[string]string {
		return Shapes(compile(t, "m/p", "package p; "+source, inner))
	}
	const declared = "type T struct{ A int }; func (T) M() {}; func F(*T) {}"
	for _, c := range []struct {
		old, current string
		breaks       bool
	}{
		{declared, `import "m/internal/q"; type T = q.T; func F(*T) {}`, false},
		{declared, `import "m/internal/q"; type T = q.T; func F(*q.T) {}`, false},
		{"type T struct{ A int }", "type T struct{ A, B int }", false},
		{"func F(a func(b []byte)) {}", "func F(c func(d []uint8)) {}", false},
		{"type T int; func (*T) M() {}", "type T int; func (T) M() {}", false},
		{"type T int; func (T) M() {}", "type T int; func (*T) M() {}", true},
		{"type T struct{ A int }", "type T struct{ A int; b []int }", true},
		{"type T struct{ A int }", "type T struct{ A int64 }", true},
		{"type T struct{ A int `json:\"a\"` }", "type T struct{ A int }", true},
		{"type A int; type B int", "type A int; type B = A", true},
		{"type I interface{ M() }", "type I interface{ M(); n() }", true},
		{"const A, B = 0, 1", "const A, B = 0, 2", true},
		{"func F(...int) {}", "func F([]int) {}", true},
		{"func F() {}", "func G() {}", true},
	} {
		broken := Broken(shapes(c.old), shapes(c.current))
		if (len(broken) > 0) != c.breaks {
			t.Errorf("from %s to %s: want a break: %v, got %q", c.old, c.current, c.breaks, broken)
		}
	}
}
