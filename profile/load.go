package profile

import (
	"cmp"
	"crypto/sha256"
	"embed"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/yamlfile"
)

const (
	// maxFileBytes is far more than a profile needs. It stops a read of the wrong file.
	maxFileBytes = 1 << 20
	// maxExtends ends a circle of profiles that extend each other.
	maxExtends = 8
)

//go:embed receivers/*.yaml
var builtIn embed.FS

// loaded has the *rules of each Profile that has been read. So a Profile can stay a string, and
// yet no string makes this package read a file or take other rules unless it is passed to Load.
var loaded sync.Map

// All returns the built-in profiles, in the order of their names.
func All() (list []Profile) {
	files, _ := builtIn.ReadDir("receivers") // the folder is embedded
	for _, file := range files {
		list = append(list, Profile(strings.TrimSuffix(file.Name(), ".yaml")))
	}
	return list
}

// Load returns a built-in profile by its name, or reads one from a file. A path is told from a name by having
// a dot or a slash. Whatever the file has that is unknown, repeated or unusable is refused, with its line.
//
// The Profile holds the rules as they were read, and is good only in this process.
func Load(nameOrPath string) (Profile, error) {
	r, err := read(nameOrPath, 0)
	if err != nil {
		return "", err
	}
	p := Profile(strings.ToLower(nameOrPath))
	if isPath(nameOrPath) {
		p = Profile(fmt.Sprintf("%s@%x", nameOrPath, r.sum))
	}
	loaded.Store(p, r)
	return p, nil
}

func isPath(name string) bool { return strings.ContainsAny(name, "./"+string(filepath.Separator)) }

const unknown = "there is no profile %.40q; the profiles are %v"

func (p Profile) rules() (*rules, error) {
	if r, known := loaded.Load(p); known {
		return r.(*rules), nil
	}
	if !slices.Contains(All(), p) {
		return nil, fault.Usage(unknown, p, All())
	}
	if _, err := Load(string(p)); err != nil {
		return nil, err
	}
	return p.rules()
}

// read returns new rules. The depth counts the profiles that extend this one.
func read(name string, depth int) (*rules, error) {
	var data []byte
	var err error
	if isPath(name) {
		data, err = limit.ReadFile(name, maxFileBytes)
	} else if data, err = builtIn.ReadFile("receivers/" + strings.ToLower(name) + ".yaml"); err != nil {
		err = fmt.Errorf(unknown+", and the path of a file has a dot or a slash", name, All())
	}
	if err != nil {
		return nil, err
	}
	r, err := parseRules(name, data, depth)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, cmp.Or(yamlfile.InvisibleFault(data), err))
	}
	r.name = name
	r.text = string(data)
	r.sum = sha256.Sum256(append(r.sum[:], data...))
	return r, nil
}

func parseRules(name string, data []byte, depth int) (*rules, error) {
	root, err := yamlfile.Parse(data, "profile")
	if err != nil {
		return nil, err
	}
	if root == nil {
		return nil, yamlfile.Errorf(1, "the profile is empty")
	}
	r, err := extended(name, root, depth)
	if err != nil {
		return nil, err
	}
	// A key takes the place of the extended profile's. These two add to it, so that demanding more never demands less.
	base := r.Verify
	r.Verify.Require, r.Verify.RequireIfPresent = nil, nil
	err = yamlfile.Decode(root, r)
	r.Verify.Require = slices.Concat(base.Require, r.Verify.Require)
	r.Verify.RequireIfPresent = slices.Concat(base.RequireIfPresent, r.Verify.RequireIfPresent)
	return r, err
}

// extended returns the rules on which a file builds.
func extended(name string, root *yaml.Node, depth int) (*rules, error) {
	node := yamlfile.Lookup(root, "extends")
	if node != nil && node.Alias != nil {
		node = node.Alias
	}
	if node == nil || node.Value == "" { // Decode refuses an empty value
		return new(rules), nil
	}
	if depth == maxExtends {
		return nil, yamlfile.Errorf(node.Line, "the profiles extend each other in a circle, or too often")
	}
	base := node.Value
	if isPath(base) {
		base = yamlfile.Relative(name, base)
	}
	r, err := read(base, depth+1)
	if err != nil {
		return nil, yamlfile.Errorf(node.Line, "%w", err)
	}
	return r, nil
}
