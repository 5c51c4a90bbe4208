// Package docs_test holds the manual to the product: its commands run, its code is tested code, and its links lead somewhere.
package docs_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

type page struct {
	name   string // from the repository's root
	prose  string // all but the blocks
	blocks []block
}

type block struct {
	place, language, text string
	notRun                bool // it follows a line <!-- not run: REASON -->
}

var fenced = regexp.MustCompile("(?ms)^(<!-- not run: [^\n]+ -->\n)?```([a-z]*)\n(.*?)^```$")

// readPages returns the manual, with the README first.
func readPages(t *testing.T) []page {
	names, err := fs.Glob(os.DirFS(testenv.Root(t)), "docs/*.md")
	check(t, err)
	var pages []page
	for _, name := range append([]string{"README.md", "SECURITY.md", "CONTRIBUTING.md", "samples/README.md"}, names...) {
		text := string(testenv.Read(t, filepath.Join(testenv.Root(t), name)))
		p := page{name: name, prose: fenced.ReplaceAllString(text, "")}
		for _, at := range fenced.FindAllStringSubmatchIndex(text, -1) {
			place := fmt.Sprintf("%s:%d", name, strings.Count(text[:at[0]], "\n")+1)
			p.blocks = append(p.blocks, block{place, text[at[4]:at[5]], text[at[6]:at[7]], at[2] >= 0})
		}
		pages = append(pages, p)
	}
	return pages
}

// TestExcerpts wants each Go block to come from an Example with an output, or from an example program,
// and each YAML block from a sample.
func TestExcerpts(t *testing.T) {
	example := regexp.MustCompile(`(?ms)^func Example.*?^}`)
	sources := map[string][]string{}
	for _, name := range filesIn(t, testenv.Root(t)) {
		read := func() string { return string(testenv.Read(t, filepath.Join(testenv.Root(t), name))) }
		isSample := strings.HasPrefix(name, "examples") || strings.HasPrefix(name, "samples")
		switch extension := filepath.Ext(name); {
		case strings.HasSuffix(name, "_test.go"):
			sources["go"] = append(sources["go"], slices.DeleteFunc(example.FindAllString(read(), -1), func(code string) bool {
				return !strings.Contains(code, "// Output:")
			})...)
		case isSample && (extension == ".go" || extension == ".yaml"):
			sources[extension[1:]] = append(sources[extension[1:]], read())
		}
	}
	for _, p := range readPages(t) {
		for _, b := range p.blocks {
			switch b.language {
			case "go", "yaml":
				if !slices.ContainsFunc(sources[b.language], b.isExcerptOf) {
					t.Errorf("%s: no example has these lines:\n%s", b.place, b.text)
				}
			case "sh", "console":
			default:
				if strings.Contains("\n"+b.text, "\nxmlcsr ") {
					t.Errorf("%s: a block of commands must be marked sh or console", b.place)
				}
			}
		}
	}
}

// isExcerptOf reports whether source has the block's lines in order. Indentation and comments may differ.
func (b block) isExcerptOf(source string) bool {
	rest := codeLines(source)
	for _, line := range codeLines(b.text) {
		at := slices.Index(rest, line)
		if at < 0 {
			return false
		}
		rest = rest[at+1:]
	}
	return true
}

var comment = regexp.MustCompile(`(^|\s)(//|#) .*`)

func codeLines(code string) []string {
	var lines []string
	for line := range strings.Lines(code) {
		if words := strings.Fields(comment.ReplaceAllString(line, "")); len(words) > 0 {
			lines = append(lines, strings.Join(words, " "))
		}
	}
	return lines
}

func filesIn(t *testing.T, dir string) []string {
	var files []string
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			files = append(files, name)
		}
		return err
	}))
	return files
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
