package sign

import (
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// unnamedIDs returns the attributes that hold an ID which an older signature
// seeks in vain. Its own verifiers may know them, as with SAML 1.1's AssertionID.
func unnamedIDs(src event.Source, older validation) (locate.IDNames, error) {
	seeker := &idSeeker{sought: map[locate.Key]string{}}
	for _, s := range older.signatures {
		for _, r := range s.References {
			for _, q := range failedIDQueries(r) {
				if older.doc.Scanner.Find(q).Count == 0 {
					seeker.sought[q.Key] = ""
				}
			}
		}
	}
	if len(seeker.sought) == 0 {
		return nil, nil
	}
	if err := src.Emit(seeker); err != nil {
		return nil, err
	}
	var names locate.IDNames
	for _, name := range seeker.sought {
		if name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names, nil
}

// failedIDQueries returns the IDs by which r looks for nodes, if it does not hold.
func failedIDQueries(r *verify.Reference) (queries []locate.Query) {
	if r.Holds() {
		return nil
	}
	locators := []string{r.Syntax.URI}
	if binding := r.Input.Binding(); binding != nil {
		for _, cri := range binding.Context {
			locators = append(locators, cri.RelatedNode)
		}
	}
	for _, locator := range locators {
		if q, err := locate.ParseLocator(locator); err == nil && !q.IsDocument() && !q.IsSteps() {
			queries = append(queries, q)
		}
	}
	return queries
}

// An idSeeker notes the first attribute that has each sought value, but prefers one named like an ID.
type idSeeker struct{ sought map[locate.Key]string }

func isNamedLikeID(name string) bool { return strings.HasSuffix(strings.ToLower(name), "id") }

func (h *idSeeker) Start(el *event.Element) error {
	for i := range el.Attrs {
		a := &el.Attrs[i]
		key := locate.ID(a.Value).Key
		name, sought := h.sought[key]
		if sought && (name == "" || !isNamedLikeID(name) && isNamedLikeID(a.Local)) {
			h.sought[key] = a.QName()
		}
	}
	return nil
}

func (*idSeeker) End(*event.Element) error      { return nil }
func (*idSeeker) Text(string, bool) error       { return nil }
func (*idSeeker) Comment(string) error          { return nil }
func (*idSeeker) ProcInst(string, string) error { return nil }
