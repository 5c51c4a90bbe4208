package inspect

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"
)

const (
	// maxIndent keeps lines short in a deep document; past it a row states its level.
	maxIndent = 24
	// plainRows is the most rows shown under a node that only repeats its parent's status.
	plainRows = 8
)

// WriteText writes the report for a terminal, in UTF-8. Whatever comes from the
// document or a certificate is cut short, and its control characters are escaped.
func (r *Report) WriteText(w io.Writer) error {
	v := r.view()
	out := bufio.NewWriter(w)
	if v.Title != "" {
		fmt.Fprintf(out, "%s: ", v.Title)
	}
	fmt.Fprintf(out, "%s. %s\n", v.Verdict.Word, v.Summary)
	for _, warning := range v.Warnings {
		fmt.Fprintln(out, warning)
	}
	for _, problem := range v.Problems {
		fmt.Fprintf(out, "  ! %s\n", problem)
	}
	for _, s := range v.Signatures {
		fmt.Fprintf(out, "\n%s: %s\n", s, s.Mark().Word)
		for _, f := range s.Facts {
			fmt.Fprintf(out, "    %-12s %s\n", f.Label, f.Text)
		}
		for _, problem := range s.Problems {
			fmt.Fprintf(out, "  ! %s\n", problem)
		}
	}
	fmt.Fprintln(out)
	writeRows(out, v.Rows)
	fmt.Fprintln(out)
	for _, e := range v.Legend {
		if e.Count > 0 {
			fmt.Fprintf(out, "%-9s %s: %s\n", e.Word, count(e.Count, "node"), e.Meaning)
		}
	}
	if v.Comments != "" {
		fmt.Fprintln(out, v.Comments)
	}
	return out.Flush()
}

func writeRows(out io.Writer, rows []row) {
	var rails []string // what stands before a row, for each of its ancestors
	for i := 0; i < len(rows); i++ {
		r := &rows[i]
		branch, rail := "├─ ", "│  "
		if r.Depth == 0 {
			branch, rail = "", ""
		} else if r.Last {
			branch, rail = "└─ ", "   "
		}
		indent := strings.Join(rails[:min(r.Depth, maxIndent)], "")
		rails = append(rails[:r.Depth], rail)
		if r.Depth > maxIndent {
			branch, rail = fmt.Sprintf("(level %d) ", r.Depth+1), ""
		}
		words := []string{r.Name, r.Value, r.Aside}
		below := "   "
		if r.Plain && r.Below > plainRows {
			words = append(words, inside(r.Inside))
			i += r.Below
		} else if r.Below > 0 {
			below = "│  "
		}
		fmt.Fprintf(out, "%-9s %s%s%s\n", r.Word, indent, branch, strings.Join(slices.DeleteFunc(words, isEmpty), " "))
		for _, n := range r.Notes {
			fmt.Fprintf(out, "%-9s %s%s%s%s %s\n", "", indent, rail, below, n.Sign, n.Text)
		}
	}
}

func isEmpty(s string) bool { return s == "" }
