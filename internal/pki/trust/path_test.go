package trust_test

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
	"testing"

	"github.com/ProtonMail/go-crypto/brainpool"
	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// chainOf returns a leaf, CAs and a root, each changed by its adjust, which may be nil.
func chainOf(t testing.TB, adjusts ...adjust) []*identity {
	chain := make([]*identity, len(adjusts))
	var issuer *identity
	for i := len(chain) - 1; i > 0; i-- {
		issuer = issueCA(t, fmt.Sprint("ca", i), issuer, adjusts[i])
		chain[i] = issuer
	}
	chain[0] = issue(t, "leaf", issuer, adjusts[0])
	return chain
}

func acceptChain(t testing.TB, adjusts ...adjust) (*trust.Signer, error) {
	chain := chainOf(t, adjusts...)
	return accept(t, under(chain[len(chain)-1]), now, chain...)
}

func usage(bits x509.KeyUsage) adjust { return func(c *x509.Certificate) { c.KeyUsage = bits } }

func pathLength(n int) adjust {
	return func(c *x509.Certificate) { c.MaxPathLen, c.MaxPathLenZero = n, n == 0 }
}

func named(name string) adjust {
	return func(c *x509.Certificate) { c.Subject = pkix.Name{CommonName: name} }
}

func TestEachLinkIsChecked(t *testing.T) {
	noUsage := with(standard(15, true, marshal(asn1.BitString{})))
	noCA := func(c *x509.Certificate) { c.IsCA = false }
	noConstraints := func(c *x509.Certificate) { c.IsCA, c.BasicConstraintsValid = false, false }
	otherName := with(standard(17, true, sequence(field(0, marshal(asn1.ObjectIdentifier{1, 2, 3}), field(0, marshal("x"))))))
	email := func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageEmailProtection} }
	for name, c := range map[string]struct {
		change  adjust
		refused []int // of the links 0 to 3
		cause   fault.Cause
		words   string
	}{
		"expired":               {dates(2010, 2020), []int{0, 1, 2, 3}, fault.Expired, "2020"},
		"not yet valid":         {dates(2030, 2040), []int{0, 1, 2, 3}, fault.Expired, "2030"},
		"unknown extension":     {with(unknownExtension), []int{0, 1, 2, 3}, fault.Untrusted, "1.2.3.4"},
		"for encryption":        {usage(x509.KeyUsageKeyEncipherment), []int{0, 1, 2, 3}, fault.Untrusted, "key usage"},
		"for nothing":           {noUsage, []int{0, 1, 2, 3}, fault.Untrusted, "key usage"},
		"for documents":         {usage(x509.KeyUsageContentCommitment), []int{1, 2, 3}, fault.Untrusted, "key usage"},
		"for certificates":      {usage(x509.KeyUsageCertSign), []int{0}, fault.Untrusted, "key usage"},
		"no CA":                 {noCA, []int{1, 2, 3}, fault.Untrusted, "is not a CA"},
		"no basic constraints":  {noConstraints, []int{1, 2, 3}, fault.Untrusted, "is not a CA"},
		"no CA below":           {all(func(c *x509.Certificate) { c.IsCA = true }, pathLength(0)), []int{2, 3}, fault.Untrusted, "allows 0"},
		"one CA below":          {all(func(c *x509.Certificate) { c.IsCA = true }, pathLength(1)), []int{3}, fault.Untrusted, "allows 1"},
		"no stated usage":       {change: usage(0)},
		"a critical other name": {change: otherName},
		"an extended key usage": {change: email},
	} {
		for link := range 4 {
			t.Run(fmt.Sprint(name, "/", link), func(t *testing.T) {
				adjusts := make([]adjust, 4)
				adjusts[link] = c.change
				if slices.Contains(c.refused, link) {
					want(t, c.cause, c.words)(acceptChain(t, adjusts...))
				} else {
					want(t, accepted)(acceptChain(t, adjusts...))
				}
			})
		}
	}
}

func TestRefusalsWrapTheErrorsOfCryptoX509(t *testing.T) {
	_, err := accept(t, under(issueCA(t, "root", nil)), now, issue(t, "lab", nil))
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); !ok {
		t.Errorf("got %v", err)
	}
	_, err = acceptChain(t, nil, nil, pathLength(0))
	if invalid, _ := errors.AsType[x509.CertificateInvalidError](err); invalid.Reason != x509.TooManyIntermediates {
		t.Errorf("got %v", err)
	}
}

func TestSignaturesInAPath(t *testing.T) {
	chain := chainOf(t, nil, nil, nil)
	leaf, ca, root := chain[0], chain[1], chain[2]
	impostor := chainOf(t, nil, nil, nil)
	want(t, fault.Untrusted, "signature on it")(accept(t, under(root), now, impostor[0], ca))
	want(t, fault.Untrusted, `signature on "CN=ca1"`)(accept(t, under(root), now, impostor[:2]...))
	want(t, fault.Untrusted, "not among")(accept(t, under(root), now, leaf))
	want(t, accepted)(accept(t, under(root), trust.Evidence{Time: now.Time, Certificates: ca.Certs()}, leaf))
	want(t, fault.Untrusted)(accept(t, under(impostor[2]), trust.Evidence{Time: now.Time, Certificates: certsOf(ca, root)}, leaf))
	// The right key under another name is not the issuer.
	renamed := posingAs(root, func(c *x509.Certificate) { c.RawSubject = leaf.Cert.RawSubject })
	want(t, fault.Untrusted)(accept(t, under(root), now, issue(t, "lab", renamed)))
	for i, anchor := range chain {
		if got := want(t, accepted)(accept(t, under(anchor), now, chain...)).Chains[0]; !slices.Equal(got, certsOf(chain[:i+1]...)) {
			t.Errorf("under link %d the chain has %d", i, len(got))
		}
	}
	// What one signature has offered does not serve the next.
	judge := newJudge(t, under(root))
	want(t, accepted)(judge.Accept(leaf.Key.Public(), certsOf(leaf, ca), now))
	want(t, fault.Untrusted)(judge.Accept(leaf.Key.Public(), certsOf(leaf), now))
}

func TestVersion1IsACAOnlyAsARoot(t *testing.T) {
	root := issueCA(t, "root", nil)
	old := rebuilt(issueCA(t, "old", root), root, asVersion1)
	leaf := issue(t, "lab", old)
	want(t, accepted)(accept(t, under(old), now, leaf))
	want(t, accepted)(accept(t, under(old), now, chainUnder(t, old, 1)...))
	want(t, fault.Untrusted, "is not a CA")(accept(t, under(root), now, leaf, old))
}

// chainUnder returns a leaf and so many CAs, the last of which root has issued.
func chainUnder(t testing.TB, root *identity, cas int) (chain []*identity) {
	for i := range cas {
		root = issueCA(t, fmt.Sprint("ca", i), root)
		chain = append(chain, root)
	}
	chain = append(chain, issue(t, "leaf", root))
	slices.Reverse(chain)
	return chain
}

func TestSelfIssuedCAsDoNotCountInThePathLength(t *testing.T) {
	want(t, accepted)(acceptChain(t, nil, named("root"), all(named("root"), pathLength(0))))
}

func TestIssuerNamesMatchAcrossSpellings(t *testing.T) {
	root := issueCA(t, "The Root", nil)
	commonName := marshal(asn1.ObjectIdentifier{2, 5, 4, 3})
	spelled := func(value ...[]byte) *identity {
		name := sequence(der(tag.SET, sequence(commonName, slices.Concat(value...))))
		return issue(t, "lab", posingAs(root, func(c *x509.Certificate) { c.RawSubject = name }))
	}
	want(t, accepted)(accept(t, under(root), now, spelled(der(tag.UTF8String, []byte(" the   ROOT ")))))
	want(t, fault.Untrusted)(accept(t, under(root), now, spelled(der(tag.UTF8String, []byte("TheRoot")))))
	// crypto/x509 overlooks what follows a value. Such a name must not pass as the empty one.
	malformed := func(c *x509.Certificate) {
		c.RawSubject = sequence(der(tag.SET, sequence(commonName, marshal("a"), marshal("b"))))
	}
	want(t, fault.Untrusted, "malformed name")(accept(t, under(root), now, issue(t, "", root, malformed)))
}

func TestKeyIdentifiersAreHints(t *testing.T) {
	root, namesake := issueCA(t, "root", nil), issueCA(t, "root", nil)
	misled := issue(t, "lab", posingAs(root, func(c *x509.Certificate) { c.SubjectKeyId = namesake.Cert.SubjectKeyId }))
	want(t, accepted)(accept(t, under(namesake, root), now, misled))
	// A right hint saves the check under the other key.
	for leaf, keys := range map[*identity]int{issue(t, "lab", root): 1, misled: 2} {
		got := leastKeys(t, under(namesake, root, issueCA(t, "root", nil)), func(judge *trust.Judge) error {
			_, err := judge.Accept(leaf.Key.Public(), leaf.Certs(), now)
			return err
		})
		if got != keys {
			t.Errorf("it counts as %d keys, not %d", got, keys)
		}
	}
}

func TestEveryPathIsTried(t *testing.T) {
	oldRoot, root := issueCA(t, "old root", nil, dates(2000, 2020)), issueCA(t, "root", nil)
	ca := issueCA(t, "ca", root)
	leaf, cross := issue(t, "lab", ca), reissue(t, ca, oldRoot, dates(2010, 2100))
	if chain := want(t, accepted)(accept(t, under(oldRoot, root), now, leaf, cross, ca)).Chains[0]; chain[2] != root.Cert {
		t.Errorf("the path ends in %v", chain[2].Subject)
	}
	// Of two faults, the dates say more.
	barred := reissue(t, ca, root, usage(x509.KeyUsageCRLSign), dates(2020, 2100))
	want(t, fault.Expired)(accept(t, under(oldRoot, root), now, leaf, barred, cross))
	// CAs that certify each other lead nowhere new.
	other := issueCA(t, "other", ca)
	want(t, fault.Expired)(accept(t, under(oldRoot), now, leaf, cross, other, reissue(t, ca, other), reissue(t, ca, other)))
	// But one key may go by two names.
	alias := reissue(t, ca, ca, named("alias"), func(c *x509.Certificate) { c.RawSubject = nil })
	want(t, accepted)(accept(t, under(root), now, issue(t, "lab", alias), alias, ca))
	// A root that has been issued again vouches for its former self.
	signingRoot := issueCA(t, "root", nil, usage(0))
	want(t, accepted)(accept(t, under(reissue(t, signingRoot, nil)), now, signingRoot))
}

func TestWeakLinks(t *testing.T) {
	root := issueCA(t, "root", nil)
	sha1 := func(c *x509.Certificate) { c.SignatureAlgorithm = x509.ECDSAWithSHA1 }
	weakRoot := testenv.Issue(t, "rsa1024", "weak", nil, testenv.AsCA)
	oldCA := issueCA(t, "ca", root, sha1)
	config := under(root, weakRoot)
	for _, chain := range [][]*identity{{issue(t, "lab", root, sha1)}, {issue(t, "lab", oldCA), oldCA}, {issue(t, "lab", weakRoot)}} {
		config.AllowWeak = false
		want(t, fault.Unsupported, "in the signer's chain", "AllowWeak")(accept(t, config, now, chain...))
		config.AllowWeak = true
		want(t, accepted)(accept(t, config, now, chain...))
		strong := config
		strong.StrongIssuers = true
		want(t, fault.Unsupported, "pin its")(accept(t, strong, now, chain...))
	}
	// A root's signature on itself means nothing.
	want(t, accepted)(acceptChain(t, nil, sha1))
	huge := reissue(t, oldCA, root, withKey(rsaKeyOf(8200)))
	leaf := issue(t, "lab", root)
	want(t, accepted)(accept(t, under(root), now, leaf, huge))
	rsaCA := testenv.Issue(t, "rsa1024", "ca", root, testenv.AsCA)
	want(t, fault.Untrusted, "8192 bits")(accept(t, under(root), now, issue(t, "lab", rsaCA), huge))
}

func TestPathLengthIsBounded(t *testing.T) {
	root := issueCA(t, "root", nil)
	want(t, accepted)(accept(t, under(root), now, chainUnder(t, root, 30)...))
	want(t, fault.Untrusted, "more than 32")(accept(t, under(root), now, chainUnder(t, root, 31)...))
}

func TestChainsThatHoldCostNothing(t *testing.T) {
	root := issueCA(t, "root", nil)
	ca := issueCA(t, "ca", root)
	judge := trust.NewJudge(t.Context(), under(root), 2)
	for range 10 {
		leaf := issue(t, "lab", ca)
		want(t, accepted)(judge.Accept(leaf.Key.Public(), certsOf(leaf, ca, ca, root), now))
	}
	// A refund is made once, so replays earn nothing to spend on spare certificates.
	leaf := issue(t, "lab", ca)
	for range 10 {
		want(t, accepted)(judge.Accept(leaf.Key.Public(), certsOf(leaf, ca), now))
	}
	for range 2 {
		want(t, accepted)(judge.Accept(leaf.Key.Public(), certsOf(leaf, ca, issue(t, "spare", nil)), now))
	}
	wantLimit(t)(judge.Accept(leaf.Key.Public(), certsOf(leaf, ca, issue(t, "spare", nil)), now))
}

// A countingCurve counts the signatures that are checked on it.
type countingCurve struct {
	elliptic.Curve
	checks *int
}

func (c countingCurve) ScalarBaseMult(k []byte) (x, y *big.Int) {
	*c.checks++
	return c.Curve.ScalarBaseMult(k) //nolint:staticcheck // crypto/ecdsa calls it
}

func TestWhichSignaturesAreChecked(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf := issue(t, "lab", root)
	checks := 0
	// The curve is the larger one, so that every value is in its range and is really checked.
	key := must(ecdsa.GenerateKey(brainpool.P384r1(), rand.Reader)).PublicKey
	key.Curve = countingCurve{key.Curve, &checks}
	config := under(posingAs(root, withKey(&key)))
	// The leaf's is checked once for a document, and the root's own never.
	judge := newJudge(t, config)
	for range 3 {
		want(t, fault.Untrusted)(judge.Accept(leaf.Key.Public(), certsOf(leaf, root), now))
	}
	// None is checked that has not been paid for.
	wantLimit(t)(trust.NewJudge(t.Context(), config, 3).Accept(leaf.Key.Public(), leaf.Certs(), now))
	// Nor is an anchor's, unless a source lists it.
	config.Roots = append(config.Roots, leaf.Cert)
	want(t, accepted)(accept(t, supplying(config, root.CRL(t, nil)), now, leaf))
	if checks != 1 {
		t.Errorf("%d checks", checks)
	}
}

// A stranger's namesakes of the root cost one check each, however many ways they could be chained.
func TestMazeOfNamesakes(t *testing.T) {
	root, impostor := issueCA(t, "root", nil), issueCA(t, "root", nil)
	chain := []*identity{issue(t, "lab", impostor)}
	for range 20 {
		chain = append(chain, issueCA(t, "root", impostor))
	}
	keys := leastKeys(t, under(root), func(judge *trust.Judge) error {
		_, err := judge.Accept(chain[0].Key.Public(), certsOf(chain...), now)
		return err
	})
	if keys != len(chain)+1 {
		t.Errorf("it counts as %d keys", keys)
	}
}

// The holder of a real CA can make 2^n paths of 2n certificates.
func TestMazeOfCrossCertificates(t *testing.T) {
	root := issueCA(t, "root", nil)
	maze := func(levels int, top adjust) (chain []*identity) {
		issuer := root
		for i := range levels {
			ca := issueCA(t, fmt.Sprint("ca", i), issuer)
			chain = append(chain, reissue(t, ca, issuer, dates(2001, 2100)), reissue(t, ca, issuer, dates(2002, 2100), top))
			issuer, top = ca, nil
		}
		return append([]*identity{issue(t, "lab", issuer)}, chain...)
	}
	expired := trust.Evidence{Time: year(2200)}
	want(t, fault.Expired)(accept(t, under(root), expired, maze(3, nil)...))
	wantLimit(t)(accept(t, under(root), expired, maze(25, nil)...))
	tooLong := maze(10, nil)
	wantLimit(t)(accept(t, under(root), now, append(chainUnder(t, tooLong[len(tooLong)-1], 25), tooLong[1:]...)...))

	// A long search that ends well is not all refunded.
	ca := issueCA(t, "ca", root)
	chain := []*identity{issue(t, "lab", ca), ca}
	for range 30 {
		chain = append(chain, reissue(t, ca, root, dates(2010, 2011)))
	}
	judge := newJudge(t, under(root))
	var err error
	for range 10 {
		_, err = judge.Accept(chain[0].Key.Public(), certsOf(chain...), now)
	}
	wantLimit(t)(nil, err)
}

// The bound on the size of a key is for strangers' keys. This one has many primes, since that is quick to make.
func TestARootMayHaveAKeyOfAnySize(t *testing.T) {
	key := manyPrimeKey{public: &rsa.PublicKey{N: big.NewInt(1), E: 65537}}
	for key.public.N.BitLen() <= limit.RSABits {
		prime := must(rand.Prime(rand.Reader, 256))
		if new(big.Int).Mod(prime, big.NewInt(65537)).Int64() != 1 {
			key.primes = append(key.primes, prime)
			key.public.N.Mul(key.public.N, prime)
		}
	}
	top := issueCA(t, "top", nil)
	root := reissue(t, issueCA(t, "root", nil), top, withKey(key.public))
	root.Key = key
	leaf := issue(t, "lab", root)
	want(t, accepted)(accept(t, requiring(supplying(under(root), root.CRL(t, nil))), now, leaf))
	want(t, fault.Untrusted, "8192 bits")(accept(t, under(top), now, leaf, root))
}

// A manyPrimeKey signs with PKCS #1 v1.5 and SHA-256.
type manyPrimeKey struct {
	public *rsa.PublicKey
	primes []*big.Int
}

func (k manyPrimeKey) Public() crypto.PublicKey { return k.public }

func (k manyPrimeKey) Sign(_ io.Reader, digest []byte, _ crypto.SignerOpts) ([]byte, error) {
	info := sequence(sequence(marshal(certs.HashOID(crypto.SHA256)), asn1.NullBytes), marshal(digest))
	padding := bytes.Repeat([]byte{0xff}, k.public.Size()-len(info)-3)
	message := new(big.Int).SetBytes(slices.Concat([]byte{1}, padding, []byte{0}, info))
	sum := new(big.Int)
	for _, p := range k.primes { // the Chinese remainder theorem
		exponent := new(big.Int).ModInverse(big.NewInt(int64(k.public.E)), new(big.Int).Sub(p, big.NewInt(1)))
		others := new(big.Int).Div(k.public.N, p)
		term := new(big.Int).Exp(message, exponent, p)
		term.Mul(term, new(big.Int).ModInverse(others, p))
		sum.Add(sum, term.Mul(term, others))
	}
	return sum.Mod(sum, k.public.N).FillBytes(make([]byte, k.public.Size())), nil
}
