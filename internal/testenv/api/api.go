// Package api describes the exported API of Go packages, for tests that compare two of them.
package api

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// Load compiles the packages with these import paths, and returns them in the same order.
func Load(t testing.TB, paths ...string) []*types.Package {
	t.Helper()
	files := map[string]string{}
	for _, line := range List(t, "{{.ImportPath}} {{.Export}}", append([]string{"-export"}, paths...)...) {
		path, file, _ := strings.Cut(line, " ")
		files[path] = file
	}
	loader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(files[path])
	})
	var packages []*types.Package
	for _, path := range paths {
		p, err := loader.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
	}
	return packages
}

// List runs go list in the main module, and returns the lines that are not empty.
func List(t testing.TB, format string, args ...string) []string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command(testenv.Program(t, "go"), append([]string{"list", "-f", format}, args...)...)
	cmd.Dir = testenv.Root(t)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go list: %v\n%s", err, stderr.String())
	}
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' })
}

// Shapes maps each exported name, field and method of the packages to its shape: all that
// a program which uses it can depend on. A key starts with its package's name, as in dsig.Signer.Key.
//
// A type is the same to its users whether it is declared in a package or is an alias there for an
// internal one. So an internal type goes by its first alias, in the order of the packages.
func Shapes(packages ...*types.Package) map[string]string {
	d := describer{aliases: map[*types.TypeName]*types.TypeName{}, shapes: map[string]string{}}
	objects := exported(packages)
	for _, object := range objects {
		d.noteAlias(object)
	}
	for _, object := range objects {
		d.describe(object)
	}
	return d.shapes
}

func exported(packages []*types.Package) []types.Object {
	var objects []types.Object
	for _, p := range packages {
		for _, name := range p.Scope().Names() {
			if token.IsExported(name) {
				objects = append(objects, p.Scope().Lookup(name))
			}
		}
	}
	return objects
}

type describer struct {
	aliases map[*types.TypeName]*types.TypeName // the public name of each internal type
	shapes  map[string]string
}

func (d describer) noteAlias(object types.Object) {
	alias, isType := object.(*types.TypeName)
	named, isNamed := types.Unalias(object.Type()).(*types.Named)
	if !isType || !isNamed || named.Obj().Pkg() == nil {
		return
	}
	if strings.Contains(named.Obj().Pkg().Path(), "/internal/") && d.aliases[named.Obj()] == nil {
		d.aliases[named.Obj()] = alias
	}
}

func (d describer) describe(object types.Object) {
	name := object.Pkg().Name() + "." + object.Name()
	switch object := object.(type) {
	case *types.Const:
		d.shapes[name] = "const " + d.shape(object.Type()) + " = " + object.Val().ExactString()
	case *types.Var:
		d.shapes[name] = "var " + d.shape(object.Type())
	case *types.Func:
		d.shapes[name] = d.shape(object.Type())
	case *types.TypeName:
		d.describeType(name, object.Type())
	}
}

func (d describer) describeType(name string, t types.Type) {
	if fields, ok := t.Underlying().(*types.Struct); ok {
		d.shapes[name] = "type " + d.shape(t) + " struct"
		d.describeFields(name, fields)
		if types.Comparable(t) {
			d.shapes[name+"=="] = "comparable"
		}
	} else {
		d.shapes[name] = "type " + d.shape(t) + " " + d.shape(t.Underlying())
	}
	for star, receiver := range map[string]types.Type{"": t, "*": types.NewPointer(t)} {
		for method := range types.NewMethodSet(receiver).Methods() {
			if method.Obj().Exported() {
				d.shapes[name+star+"."+method.Obj().Name()] = d.shape(method.Type())
			}
		}
	}
}

func (d describer) describeFields(name string, fields *types.Struct) {
	for i := range fields.NumFields() {
		field := fields.Field(i)
		if field.Exported() {
			d.shapes[name+"."+field.Name()] = strings.TrimSpace("field " + d.shape(field.Type()) + " " + fields.Tag(i))
		}
	}
}

// shape writes a type without what its users cannot see: aliases, and the names of parameters.
func (d describer) shape(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if alias := d.aliases[t.Obj()]; alias != nil {
			return types.TypeString(alias.Type(), nil)
		}
		return types.TypeString(t, nil)
	case *types.Basic:
		return types.Typ[t.Kind()].Name() // byte is uint8, and rune is int32
	case *types.Pointer:
		return "*" + d.shape(t.Elem())
	case *types.Slice:
		return "[]" + d.shape(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), d.shape(t.Elem()))
	case *types.Map:
		return "map[" + d.shape(t.Key()) + "]" + d.shape(t.Elem())
	case *types.Signature:
		if t.Variadic() {
			return "func(" + d.tuple(t.Params()) + "...) (" + d.tuple(t.Results()) + ")"
		}
		return "func(" + d.tuple(t.Params()) + ") (" + d.tuple(t.Results()) + ")"
	case *types.Interface:
		// Every method is listed, since one more would break the types that implement it.
		var methods []string
		for method := range t.Methods() {
			methods = append(methods, method.Name()+" "+d.shape(method.Type()))
		}
		return "interface{" + strings.Join(methods, "; ") + "}"
	default:
		return types.TypeString(t, nil)
	}
}

func (d describer) tuple(tuple *types.Tuple) string {
	var shapes []string
	for variable := range tuple.Variables() {
		shapes = append(shapes, d.shape(variable.Type()))
	}
	return strings.Join(shapes, ", ")
}
