package workflow

import (
	"cmp"
	"crypto/x509"

	"github.com/xmlcsr/xmlcsr/internal/yamlfile"
	"github.com/xmlcsr/xmlcsr/trustlist"
)

// listFields are trust_list and trust_list_cert, which may come in either order.
type listFields struct {
	paths   []string
	signers []*x509.Certificate
}

// loadLists gives p the trusted lists, which serve for timestamps too unless it names authorities of its own.
func (l *loader) loadLists(p *Policy, f listFields) (err error) {
	line := cmp.Or(l.lines[inRole(noRole, "trust_list")], l.lines[inRole(noRole, "trust_list_cert")])
	if line == 0 {
		return nil
	}
	if f.paths == nil || f.signers == nil {
		return l.errorf(line, "trust_list and trust_list_cert go together, since anyone can write a list")
	}
	for i, name := range f.paths {
		f.paths[i] = yamlfile.Relative(l.path, name)
	}
	if p.Lists, err = trustlist.Load(f.signers, f.paths...); err != nil {
		return l.errorf(line, "%w", err)
	}
	if p.XAdES.Level != 0 && p.XAdES.Authorities == nil {
		p.XAdES.Lists = p.Lists
	}
	return nil
}
