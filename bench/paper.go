package main

import (
	"crypto"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xmlcsr/xmlcsr/bench/internal/models"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

// perLevel is the paper's number of elements on each level.
const perLevel = 5

// depths end where a document is still too small for CSR to take a second core.
var depths = []int{10, 30, 60, 90, 120, 150}

// paperSubject returns a root with depth×perLevel elements in it: in levels,
// each inside the last element of the one above, or else side by side.
func paperSubject(depth int, nested bool) (models.Subject, error) {
	var xml strings.Builder
	xml.WriteString("<root>")
	open := 0
	for i := range depth * perLevel {
		fmt.Fprintf(&xml, `<element n="%04d">the value of %04d`, i, i)
		if nested && i%perLevel == perLevel-1 {
			open++
		} else {
			xml.WriteString("</element>")
		}
	}
	xml.WriteString(strings.Repeat("</element>", open) + "</root>")
	doc, err := tree.Parse([]byte(xml.String()))
	if err != nil {
		return models.Subject{}, err
	}
	return models.Subject{Target: doc.Root(), Created: "2024-05-02T09:30:00Z"}, nil
}

// A sweep is one of the paper's timed figures.
type sweep struct {
	number int
	nested bool
	hash   crypto.Hash
	calls  map[string][]*call // by model, one for each of depths
}

const walkAlone = "Tree walk alone"

// prepare fills in s.calls, and returns them in the order to run them.
func (s *sweep) prepare() ([]*call, error) {
	var all []*call
	s.calls = map[string][]*call{}
	add := func(name string, do func() error) {
		c := &call{name: name, do: do}
		all = append(all, c)
		s.calls[name] = append(s.calls[name], c)
	}
	for _, depth := range depths {
		subject, err := paperSubject(depth, s.nested)
		if err != nil {
			return nil, err
		}
		for _, m := range models.All {
			digest := m.New(s.hash)
			add(m.Name, func() error {
				_, err := digest(subject)
				return err
			})
		}
		add(walkAlone, func() error { return models.Walk(subject) })
	}
	return all, nil
}

func (s *sweep) total(m models.Model) (seconds float64) {
	for _, c := range s.calls[m.Name] {
		seconds += c.seconds.median()
	}
	return seconds
}

func (s *sweep) shape() string {
	if s.nested {
		return "depth"
	}
	return "width"
}

func (s *sweep) figure() figure {
	f := newFigure(s.number, fmt.Sprintf("time against %s, %v", s.shape(), s.hash), "Time for one digest (µs)", s.nested)
	for _, m := range models.All {
		var y []float64
		for _, c := range s.calls[m.Name] {
			y = append(y, c.seconds.median()*1e6)
		}
		f.lines = append(f.lines, line{m.Name, y})
	}
	return f
}

func newFigure(number int, title, yLabel string, nested bool) figure {
	f := figure{
		file: fmt.Sprintf("paper-figure-%d.png", number), title: fmt.Sprintf("Figure %d: %s", number, title),
		xLabel: fmt.Sprintf("Depth (levels of %d elements)", perLevel), yLabel: yLabel,
	}
	scale := 1
	if !nested {
		f.xLabel = "Width (elements on one level)"
		scale = perLevel
	}
	for _, depth := range depths {
		f.x = append(f.x, float64(depth*scale))
	}
	return f
}

// countHashes returns figure 10, and each model's work on the deepest document.
func countHashes() (figure, map[string]models.Work, error) {
	f := newFigure(10, "hash computations against depth", "Hash computations", true)
	deepest := map[string]models.Work{}
	for _, m := range models.All {
		var y []float64
		for _, depth := range depths {
			subject, err := paperSubject(depth, true)
			if err != nil {
				return f, nil, err
			}
			if deepest[m.Name], err = models.Count(m, subject); err != nil {
				return f, nil, err
			}
			y = append(y, float64(deepest[m.Name].Hashes))
		}
		if same := slices.IndexFunc(f.lines, func(l line) bool { return slices.Equal(l.y, y) }); same >= 0 {
			f.lines[same].name += ", " + m.Name // one would hide the other
			y = nil
		}
		name := m.Name
		if y != nil && slices.Min(y) == slices.Max(y) { // too near the axis to read
			name += fmt.Sprintf(" (always %.0f)", y[0])
		}
		f.lines = append(f.lines, line{name, y})
	}
	return f, deepest, nil
}

func (b *bench) paper() (*report, error) {
	r := new(report)
	sweeps := []*sweep{
		{number: 6, nested: true, hash: crypto.SHA1}, {number: 7, nested: true, hash: crypto.SHA256},
		{number: 8, hash: crypto.SHA1}, {number: 9, hash: crypto.SHA256},
	}
	var calls []*call
	for _, s := range sweeps {
		more, err := s.prepare()
		if err != nil {
			return nil, err
		}
		calls = append(calls, more...)
	}
	if err := race(b.ctx, b.batches, 5*time.Millisecond, calls...); err != nil {
		return nil, err
	}
	counts, work, err := countHashes()
	if err != nil {
		return nil, err
	}
	for _, s := range sweeps {
		r.figures = append(r.figures, s.figure())
	}
	r.figures = append(r.figures, counts)
	edits, err := editTable()
	if err != nil {
		return nil, err
	}
	r.add("paper-times", timeTable(sweeps, work))
	r.add("paper-claims", claims(sweeps))
	r.add("paper-edits", edits)
	return r, nil
}

func timeTable(sweeps []*sweep, work map[string]models.Work) string {
	last := len(depths) - 1
	head := []string{fmt.Sprintf("%d elements under the root", depths[last]*perLevel)}
	for _, s := range sweeps {
		head = append(head, fmt.Sprintf("%v, %s", s.hash, s.shape()))
	}
	t := newTable(append(head, "Hashes (depth)", "Hashed (SHA-256, depth)")...)
	add := func(name, hashes, hashed string) {
		row := []string{name}
		for _, s := range sweeps {
			row = append(row, duration(s.calls[name][last].seconds.median()))
		}
		t.add(append(row, hashes, hashed)...)
	}
	for _, m := range models.All {
		add(m.Name, whole(int64(work[m.Name].Hashes)), size(int64(work[m.Name].Bytes)))
	}
	add(walkAlone, "", "")
	return t.String()
}

// claims sets the paper's percentages beside both readings of them. The first sweep is figure 6.
func claims(sweeps []*sweep) string {
	head := []string{"CSR against", "The paper"}
	for _, s := range sweeps {
		head = append(head, fmt.Sprintf("Figure %d", s.number))
	}
	t := newTable(head...)
	var sentences []string
	for _, rival := range []struct {
		model   models.Model
		claimed float64 // 0 for no claim
	}{{models.DOMHash, 49.03}, {models.Bertino, 74.72}, {models.Flat, 0}} {
		claimed := ""
		if rival.claimed != 0 {
			claimed = fmt.Sprintf("%.2f%%", rival.claimed)
			ours := sweeps[0].total(models.CSR)
			theirs := sweeps[0].total(rival.model)
			sentences = append(sentences, agreement(rival.model.Name, rival.claimed, ours, theirs))
		}
		savedRow := []string{rival.model.Name + ", time saved", claimed}
		gainedRow := []string{rival.model.Name + ", speed gained", claimed}
		for _, s := range sweeps {
			saved, gained := advantage(s.total(models.CSR), s.total(rival.model))
			savedRow = append(savedRow, fmt.Sprintf("%.1f%%", saved))
			gainedRow = append(gainedRow, fmt.Sprintf("%.1f%%", gained))
		}
		t.add(savedRow...)
		t.add(gainedRow...)
	}
	return t.String() + "\n" + strings.Join(sentences, "\n") + "\n"
}

// advantage returns, in percent, the time that ours saves and the speed that it gains.
func advantage(ours, theirs float64) (saved, gained float64) {
	return 100 * (1 - ours/theirs), 100 * (theirs/ours - 1)
}

func agreement(rival string, claimed, ours, theirs float64) string {
	outcome := "is faster, but by less than the paper's figure on either reading"
	switch saved, gained := advantage(ours, theirs); {
	case saved <= 0:
		outcome = "is not faster, which contradicts the paper"
	case saved >= claimed:
		outcome = "reaches the paper's figure on either reading"
	case gained >= claimed:
		outcome = "reaches the paper's figure as speed gained, but not as time saved"
	}
	return fmt.Sprintf("- Against %s in figure 6, CSR %s.", rival, outcome)
}

func editTable() (string, error) {
	rows, err := models.Notices()
	if err != nil {
		return "", err
	}
	head := []string{"Noticed by"}
	for _, edit := range models.Edits {
		head = append(head, edit.Name)
	}
	t := newTable(head...)
	for _, row := range rows {
		cells := []string{row.Model}
		for _, noticed := range row.Noticed {
			cells = append(cells, map[bool]string{true: "**yes**", false: "no"}[noticed])
		}
		t.add(cells...)
	}
	return t.String(), nil
}
