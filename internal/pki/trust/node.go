package trust

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/sha256"
	"crypto/x509"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// A node is a certificate, with what a Judge has worked out about it.
type node struct {
	cert            *x509.Certificate
	key             crypto.PublicKey
	subject, issuer certs.Name
	signed          *certs.Signed // nil until its signature is first checked
	unreadable      error         // why it can stand in no path
	anchor          bool
	service         *Service      // of an anchor from a trusted list
	points          []generalName // see distributionPoints
	root            *bool         // see isRoot

	checks int  // how often its signature has been checked
	cost   int  // what has been charged for it, and not refunded
	spare  bool // see spareNode
}

// usualCost is the most that is refunded for a certificate of a path that holds.
// It covers an issuer with several keys or cross-certificates.
const usualCost = 2 * slowCurveCost

func newNode(cert *x509.Certificate) *node {
	subject, subjectErr := certs.NormalName(cert.RawSubject)
	issuer, issuerErr := certs.NormalName(cert.RawIssuer)
	return &node{
		cert: cert, key: certs.PublicKey(cert),
		subject: subject, issuer: issuer, unreadable: cmp.Or(subjectErr, issuerErr),
	}
}

func (n *node) selfIssued() bool { return n.subject == n.issuer }

// isRoot reports whether a trusted certificate is self-signed. One that is only
// self-issued is for a CA's new key, and the old key can revoke it (RFC 5280 §3.2).
func (n *node) isRoot() bool {
	if n.root == nil {
		n.root = new(n.selfIssued() && certs.SignedBy(n.cert, n.cert))
	}
	return *n.root
}

// checkKey refuses a key that is never used. The bound on its size is for strangers, and not for the caller's roots.
func (n *node) checkKey() error {
	if n.anchor {
		return certs.CheckKey(n.key, true)
	}
	return certs.CheckUsable(n.key)
}

// keyIDsDiffer reports whether both identifiers are known, and name different keys.
func keyIDsDiffer(a, b []byte) bool { return len(a) > 0 && len(b) > 0 && !bytes.Equal(a, b) }

// rootsNamed returns the roots that have the given subject.
func (j *Judge) rootsNamed(subject certs.Name) []*node {
	if j.anchors == nil {
		for _, root := range j.config.Roots {
			n := newNode(root)
			n.anchor = true
			put(&j.anchors, n.subject, append(j.anchors[n.subject], n))
		}
	}
	return j.anchors[subject]
}

// trustedNode returns the one node for a certificate of the caller's.
func (j *Judge) trustedNode(cert *x509.Certificate) *node {
	id := fingerprint(sha256.Sum256(cert.Raw))
	if known := j.nodes[id]; known != nil {
		return known
	}
	n := newNode(cert)
	for _, anchor := range j.rootsNamed(n.subject) {
		if anchor.cert.Equal(cert) {
			n = anchor
		}
	}
	put(&j.nodes, id, n)
	return n
}

func (j *Judge) trustedNodes(list []*x509.Certificate) (nodes []*node) {
	for _, cert := range list {
		nodes = append(nodes, j.trustedNode(cert))
	}
	return nodes
}

// offeredNode returns the one node for a certificate of the document's. Anyone can add certificates
// to a valid signature, so a new one counts as a key tried in vain until it stands in a path that holds.
func (j *Judge) offeredNode(cert *x509.Certificate) *node {
	before := len(j.nodes)
	n := j.trustedNode(cert)
	if len(j.nodes) > before && !n.anchor {
		j.chargeNode(n, 1)
	}
	return n
}

// spareNode is offeredNode for a certificate from outside KeyInfo. It may belong to another
// chain of the signature, such as an authority's, so it counts only once its signature is checked.
func (j *Judge) spareNode(cert *x509.Certificate) *node {
	before := len(j.nodes)
	n := j.trustedNode(cert)
	if len(j.nodes) > before {
		n.spare = true
	}
	return n
}

// parseNodes is offeredNode for certificates in DER. One that cannot be read counts as a key too.
func (j *Judge) parseNodes(ders [][]byte) (list []*node) {
	for _, der := range ders {
		if known := j.nodes[sha256.Sum256(der)]; known != nil {
			list = append(list, known)
			continue
		}
		if j.fatal != nil {
			break
		}
		cert, err := certs.Parse(der)
		if err != nil {
			j.charge(1)
			continue
		}
		list = append(list, j.offeredNode(cert))
	}
	return list
}

func (j *Judge) chargeNode(n *node, keys int) bool {
	n.cost += keys
	return j.charge(keys)
}

// refund takes back the usual cost of a certificate that has proved to be of use.
func (j *Judge) refund(n *node) {
	j.failedKeys -= min(n.cost, usualCost)
	n.cost = 0
}

// A check is the test of one signature under one certificate's key.
type check struct {
	signed *certs.Signed
	signer *node
}

// verify checks a signature at most once. If it has to, it first calls pay, which may forbid that.
func (j *Judge) verify(signed *certs.Signed, signer *node, pay func() bool) error {
	err, known := j.checks[check{signed, signer}]
	if known {
		return err
	}
	if !pay() {
		return j.fatal
	}
	err = signer.checkKey()
	if err == nil {
		err = signed.Verify(signer.cert)
	}
	put(&j.checks, check{signed, signer}, err)
	return err
}

// verifyIssuer checks that issuer's key signed n. The charge for an offered node covers one usual check.
func (j *Judge) verifyIssuer(n, issuer *node) error {
	if n.signed == nil {
		signed, err := certs.ParseSigned(n.cert.Raw)
		if err != nil {
			return err
		}
		n.signed = signed
	}
	return j.verify(n.signed, issuer, func() bool {
		cost := checkCost(issuer.key)
		if n.checks == 0 && !n.spare {
			cost--
		}
		n.checks++
		return j.chargeNode(n, cost)
	})
}
