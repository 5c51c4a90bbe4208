package inspect

import (
	"bufio"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"strings"
	"sync"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	styleSource string

	pageTemplate = sync.OnceValue(func() *template.Template {
		return template.Must(template.New("page").Parse(pageSource))
	})
)

type page struct {
	*view
	Style     template.CSS
	StyleHash string
	Items     []item
}

// An item is a row as the page nests it.
type item struct {
	*row
	Opens  bool       // it begins a details element
	Shut   bool       // that element starts closed
	Level  int        // shown where the page nests no deeper
	Closes []struct{} // one for each details element that ends after it
}

// WriteHTML writes the report as one page, which has no script and loads
// nothing; its Content Security Policy forbids both. Document text stays text.
func (r *Report) WriteHTML(w io.Writer) error {
	style := strings.ReplaceAll(styleSource, "\r", "") // a browser hashes it so, however it was checked out
	sum := sha256.Sum256([]byte(style))
	p := page{view: r.view(), Style: template.CSS(style), StyleHash: base64.StdEncoding.EncodeToString(sum[:])}
	p.Items = make([]item, len(p.Rows))
	for i := range p.Rows {
		it := &p.Items[i]
		it.row = &p.Rows[i]
		if it.Depth > maxIndent {
			it.Level = it.Depth + 1
		} else if it.Below > 0 {
			it.Opens = true
			it.Shut = it.Plain && it.Below > plainRows
			end := &p.Items[i+it.Below]
			end.Closes = append(end.Closes, struct{}{})
		}
	}
	out := bufio.NewWriter(w)
	if err := pageTemplate().Execute(out, p); err != nil {
		return err
	}
	return out.Flush()
}
