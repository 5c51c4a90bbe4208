package dsig

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// trust is whom one verification believes.
type trust struct {
	certs []*x509.Certificate // pinned
	keys  []crypto.PublicKey  // pinned
	roots []*x509.Certificate
	now   time.Time

	allowExpired, allowDER bool
	// onlyNamed means that if KeyInfo carries certificates, one must be pinned.
	onlyNamed bool

	last   crypto.PublicKey           // the key that verified the signature before
	chains map[string]*Error          // the verdict on each set of certificates seen
	proven map[proof]crypto.PublicKey // so that a replayed signature costs no second check
}

// usualKeyInfo is the bytes of a long chain of certificates.
const usualKeyInfo = 8 << 10

// A proof is a signature value that has verified. The digest fixes the method, which SignedInfo names.
type proof struct{ digest, value string }

// A candidate is a trusted key that may have made a signature.
type candidate struct {
	cert    *x509.Certificate // nil for a bare key
	key     crypto.PublicKey
	named   bool   // KeyInfo points to it
	expired *Error // why it is not valid now
}

// authenticate checks s's value over its SignedInfo, under a trusted key.
func (e *engine) authenticate(s *Signature, t *trust) error {
	method, err := readSignatureMethod(s.parts.info.method)
	if err == nil {
		err = checkHash(method.hash, e.allowWeak)
	}
	if err == nil {
		err = e.canonicalise(s)
	}
	if err != nil {
		return err
	}
	return e.findSigner(s, method, t)
}

// findSigner tries the trusted keys on s.octets, those that KeyInfo names first.
func (e *engine) findSigner(s *Signature, method signatureMethod, t *trust) error {
	value, err := base64Of(s.parts.value)
	if err != nil {
		return err
	}
	claimed, err := e.readKeyInfo(s.parts.keyInfo)
	if err != nil {
		return err
	}
	candidates, chainErr := t.candidates(e, claimed)
	if isFatal(chainErr) {
		return chainErr
	}
	digest := method.digest(s.octets)
	var failed error
	misses := 0
	if key := t.proven[proof{string(digest), string(value)}]; key != nil { // a replay costs no more tries
		candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return !sameKey(c.key, key) })
	}
	for _, c := range candidates {
		if keyAlgorithm(c.key) != method.key {
			continue
		}
		if err := checkKey(c.key, true); err != nil {
			failed = cmp.Or(failed, err)
			continue
		}
		if failed = t.verify(method, c.key, digest, value); failed != nil {
			if misses++; e.ctx.Err() != nil {
				return e.ctx.Err()
			}
			continue
		}
		if c.expired != nil { // KeyInfo may name the old certificate of a key that is still trusted
			i := slices.IndexFunc(candidates, func(o candidate) bool { return o.expired == nil && sameKey(o.key, c.key) })
			if i < 0 {
				expired := *c.expired // a copy, since each signature gives it its own Path
				return &expired
			}
			c = candidates[i]
		}
		if err := checkKey(c.key, e.allowWeak); err != nil {
			return err
		}
		s.Certificate, s.PublicKey, t.last = c.cert, c.key, c.key
		return nil
	}
	if e.failedKeys == 0 { // one refusal gets its verdict, however many keys are pinned
		misses = 0
	}
	// Even with no key to try, the report holds a stranger's certificate, which can be large.
	if err := e.failKeys(max(1+claimed.size/usualKeyInfo, misses)); err != nil {
		return err
	}
	refusal := *t.refusal(claimed, candidates, chainErr, failed)
	if refusal.Cause == ErrSignature && method.key == x509.ECDSA && !t.allowDER && isDER(value) {
		refusal.Hint = "the value is in DER, as goxmldsig writes it, and not the standard's r‖s; to accept that: --allow-der, AllowDER"
	}
	return &refusal
}

func (t *trust) verify(method signatureMethod, key crypto.PublicKey, digest, value []byte) error {
	if t.last == nil { // a document with one signature has nothing to remember
		return method.verify(key, digest, value, t.allowDER)
	}
	p := proof{string(digest), string(value)}
	if sameKey(t.proven[p], key) {
		return nil
	}
	err := method.verify(key, digest, value, t.allowDER)
	if err == nil {
		if t.proven == nil {
			t.proven = map[proof]crypto.PublicKey{}
		}
		t.proven[p] = key
	}
	return err
}

func isDER(value []byte) bool {
	return len(value) > 8 && value[0] == 0x30 && (int(value[1]) == len(value)-2 || value[1] == 0x81 && int(value[2]) == len(value)-3)
}

func (e *engine) failKeys(n int) error {
	e.failedKeys += n
	return cmp.Or(e.ctx.Err(), within(e.failedKeys, e.limits.Keys, "Keys", "keys tried in vain"))
}

// refusal says why no candidate verified.
func (t *trust) refusal(claimed *claim, candidates []candidate, chainErr, failed error) *Error {
	cert, key := claimed.signer()
	signers := candidates // those that the signature may be from, by its own word
	if key != nil || len(claimed.der) > 0 || len(claimed.names) > 0 {
		signers = slices.DeleteFunc(slices.Clone(candidates), func(c candidate) bool {
			return !sameKey(c.key, key) && (key != nil || !c.named)
		})
	}
	if own := Errors(failed); len(signers) > 0 && len(own) > 0 {
		return own[0]
	}
	if len(signers) > 0 && !slices.ContainsFunc(signers, func(c candidate) bool { return c.expired == nil }) {
		return signers[0].expired
	}
	if len(signers) > 0 && (failed != nil || signers[0].named) {
		return failure(ErrSignature, "the signature value does not match SignedInfo under any trusted key: one of them has been changed, or another key made it").because(failed)
	}
	e := failure(ErrUntrusted, "no trusted key made this signature, and it does not carry its own").because(claimed.bad)
	switch {
	case chainErr != nil:
		e = Errors(chainErr)[0]
	case cert != nil:
		e.Message = "the signer's certificate, " + describe(cert) + ", is not trusted"
	case key != nil:
		e.Message = fmt.Sprintf("the %v key in KeyInfo is not trusted", keyAlgorithm(key))
	}
	refusal := *e
	refusal.Certificate, refusal.PublicKey = cert, key
	hint := "if you know the signer, pin its certificate (--cert, Certificates) or name its CA (--ca, Roots)"
	if len(t.roots) > 0 && cert == nil {
		hint = "a CA can vouch only for a signature that carries its certificate; if you know the signer, pin it (--cert, Certificates)"
	} else if _, broken := errors.AsType[x509.UnknownAuthorityError](chainErr); broken {
		hint = "if an intermediate CA issued it, the signer must include that in KeyInfo, or you must name it too (--ca, Roots)"
	}
	refusal.Hint = cmp.Or(e.Hint, hint)
	return &refusal
}

func describe(cert *x509.Certificate) string {
	return fmt.Sprintf("%.300q (serial %.64s, issued by %.300q)", certs.FormatDN(cert.Subject), cert.SerialNumber.Text(16), certs.FormatDN(cert.Issuer))
}

func (t *trust) outOfDate(cert *x509.Certificate) *Error {
	const layout = time.RFC3339
	if certs.Current(cert, t.now) {
		return nil
	}
	e := failure(ErrExpired, "the certificate %s is valid from %s to %s, and the time is %s",
		describe(cert), cert.NotBefore.UTC().Format(layout), cert.NotAfter.UTC().Format(layout), t.now.UTC().Format(layout))
	e.Certificate, e.PublicKey = cert, cert.PublicKey
	return e.try("verify as of another time (--at, Clock), or accept a pinned certificate past its dates (--allow-expired, AllowExpired)")
}

// candidates lists the trusted keys, likeliest first. Its error says why the
// claimed certificate does not lead to a root.
func (t *trust) candidates(e *engine, claimed *claim) (list []candidate, err error) {
	exact := false
	for _, cert := range t.certs {
		c := candidate{cert: cert, key: cert.PublicKey}
		if !t.allowExpired {
			c.expired = t.outOfDate(cert)
		}
		c.named = slices.ContainsFunc(claimed.der, func(der []byte) bool { return bytes.Equal(der, cert.Raw) })
		exact = exact || c.named && c.expired == nil && len(claimed.der) == 1
		list = append(list, c)
	}
	if t.onlyNamed && (len(claimed.der) > 0 || claimed.bad != nil) {
		list = slices.DeleteFunc(list, func(c candidate) bool { return !c.named })
	}
	for _, key := range t.keys {
		list = append(list, candidate{key: key})
	}
	if !exact { // else nothing needs parsing
		leaf, key := claimed.signer()
		for i := range list {
			c := &list[i]
			c.named = c.named || sameKey(c.key, key) ||
				c.cert != nil && slices.ContainsFunc(claimed.names, func(names func(*x509.Certificate) bool) bool { return names(c.cert) })
		}
		if leaf != nil && len(t.roots) > 0 {
			var refusal *Error
			if refusal, err = t.chain(e, claimed); err != nil {
				return nil, err
			} else if refusal == nil || refusal.Cause == ErrExpired {
				list = append(list, candidate{cert: leaf, key: key, named: true, expired: refusal})
			} else {
				err = refusal
			}
		}
	}
	rank := func(c candidate) (n int) {
		for _, worse := range []bool{!c.named, c.expired != nil, !sameKey(c.key, t.last)} {
			if n *= 2; worse {
				n++
			}
		}
		return n
	}
	slices.SortStableFunc(list, func(a, b candidate) int { return rank(a) - rank(b) })
	return list, err
}
