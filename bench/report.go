package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// pageOf returns the path of the page that has a section's figures.
func pageOf(section string) string {
	if section == "paper" {
		return filepath.Join(docs, "evaluation.md")
	}
	return filepath.Join(docs, "performance.md")
}

// A report is what one section puts on the page.
type report struct {
	blocks     map[string][]string // paragraphs, by the name in their markers
	figures    []figure
	conditions string // date, hardware, software
}

func (r *report) add(block, paragraph string) {
	if r.blocks == nil {
		r.blocks = map[string][]string{}
	}
	r.blocks[block] = append(r.blocks[block], paragraph)
}

func (r *report) String() string {
	var out strings.Builder
	for _, name := range slices.Sorted(maps.Keys(r.blocks)) {
		out.WriteString(strings.Join(r.blocks[name], "\n") + "\n")
	}
	return out.String()
}

// save writes the report of section into its page and its plots.
func (r *report) save(section string) error {
	path := pageOf(section)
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
		"runs": func(old string) string { return mergeRuns(old, section, r.conditions) },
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

// mergeRuns records section's conditions in the list of runs, which has a line for all sections that share theirs.
func mergeRuns(old, section, conditions string) string {
	ranUnder := map[string]string{}
	for line := range strings.Lines(old) {
		names, under, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(line), "- "), ": ")
		for name := range strings.SplitSeq(names, ", ") {
			ranUnder[name] = under
		}
	}
	ranUnder[section] = conditions
	names := map[string][]string{}
	for _, s := range sections {
		if under, ran := ranUnder[s.name]; ran {
			names[under] = append(names[under], s.name)
		}
	}
	var out strings.Builder
	for _, under := range slices.Sorted(maps.Keys(names)) {
		fmt.Fprintf(&out, "- %s: %s\n", strings.Join(names[under], ", "), under)
	}
	return out.String()
}
