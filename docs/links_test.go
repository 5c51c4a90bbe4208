package docs_test

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func TestLinks(t *testing.T) {
	pages := readPages(t)
	anchors := map[string]bool{}
	punctuation := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, p := range pages {
		for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(p.prose, -1) {
			anchors[p.name+"#"+strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-")] = true
		}
	}
	for _, p := range pages {
		for _, link := range regexp.MustCompile(`\]\(([^):]+)\)`).FindAllStringSubmatch(p.prose, -1) {
			file, anchor, hasAnchor := strings.Cut(link[1], "#")
			target := p.name
			if file != "" {
				target = filepath.ToSlash(filepath.Join(filepath.Dir(p.name), file))
			}
			if !exists(filepath.Join(testenv.Root(t), target)) || hasAnchor && !anchors[target+"#"+anchor] {
				t.Errorf("%s: the link %s leads nowhere", p.name, link[1])
			}
		}
	}
}
