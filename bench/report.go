package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const pageName = "performance.md"

// A report is what one section puts on the page.
type report struct {
	blocks     map[string][]string // paragraphs, by the name in their markers
	figures    []figure
	versions   []string // of the other contenders
	conditions []string // date, hardware, software
}

func (r *report) add(block, paragraph string) {
	if r.blocks == nil {
		r.blocks = map[string][]string{}
	}
	r.blocks[block] = append(r.blocks[block], paragraph)
}

const runsHead = "| Section | Date | Hardware | Software |\n|---|---|---|---|\n"

func (r *report) String() string {
	var out strings.Builder
	for _, name := range slices.Sorted(maps.Keys(r.blocks)) {
		out.WriteString(strings.Join(r.blocks[name], "\n") + "\n")
	}
	return out.String()
}

// save writes the report of section into the page and the plots in docs.
func (r *report) save(docs, section string) error {
	path := filepath.Join(docs, pageName)
	old, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	page, err := r.apply(string(old), section)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, f := range r.figures {
		if err := create(filepath.Join(docs, "images", f.file), f.render); err != nil {
			return err
		}
	}
	return os.WriteFile(path, []byte(page), 0o644)
}

// apply returns page with section's parts replaced, and all else kept.
func (r *report) apply(page, section string) (string, error) {
	edits := map[string]func(string) string{
		"runs": func(old string) string { return runsHead + mergeRuns(old, section, r.conditions) },
	}
	for name, paragraphs := range r.blocks {
		edits[name] = func(string) string { return strings.Join(paragraphs, "\n") }
	}
	for name, edit := range edits {
		begin, end := "<!-- begin "+name+" -->\n", "<!-- end "+name+" -->"
		before, rest, _ := strings.Cut(page, begin)
		old, after, found := strings.Cut(rest, end)
		if !found {
			return "", fmt.Errorf("the markers %q and %q are missing", begin, end)
		}
		page = before + begin + "\n" + edit(old) + "\n" + end + after
	}
	return page, nil
}

// mergeRuns replaces section's row in the table of runs.
func mergeRuns(old, section string, conditions []string) string {
	var out table
	for _, s := range sections {
		name := "`" + s.name + "`"
		if s.name == section {
			out.add(append([]string{name}, conditions...)...)
			continue
		}
		for row := range strings.Lines(old) {
			if strings.HasPrefix(row, "| "+name) {
				out.WriteString(row)
			}
		}
	}
	return out.String()
}
