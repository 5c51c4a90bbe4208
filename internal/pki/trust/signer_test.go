package trust_test

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/ProtonMail/go-crypto/brainpool"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func find(t testing.TB, config trust.Config, claim *trust.Claim, by *identity) (*trust.Signer, error) {
	return newJudge(t, config).FindSigner(claim, valueBy(by, nil), now)
}

func naming(id *identity) *trust.Claim {
	return &trust.Claim{Names: []func(*x509.Certificate) bool{id.Cert.Equal}}
}

func bareKeys(ids ...*identity) (config trust.Config) {
	for _, id := range ids {
		config.PublicKeys = append(config.PublicKeys, id.Key.Public())
	}
	return config
}

func TestConfigCheck(t *testing.T) {
	id := issue(t, "lab", nil)
	for name, config := range map[string]trust.Config{
		"nil pin":     {Certificates: []*x509.Certificate{nil}},
		"nil root":    {Roots: []*x509.Certificate{nil}},
		"private key": {PublicKeys: []crypto.PublicKey{id.Key}},
	} {
		if err := config.Check(); err == nil || len(fault.Causes(err)) > 0 {
			t.Errorf("%s: got %v", name, err)
		}
	}
	config := trust.Config{Certificates: id.Certs(), Roots: id.Certs(), PublicKeys: []crypto.PublicKey{id.Key.Public()}}
	if err := config.Check(); err != nil {
		t.Error(err)
	}
}

func TestKeyInfoPicksThePinToTry(t *testing.T) {
	old, id := issue(t, "old", nil), issue(t, "lab", nil)
	otherKind := testenv.ID(t, "ed25519", "lab")
	for name, c := range map[string]struct {
		claim *trust.Claim
		tries int
	}{
		"nothing":             {claimOf(), 2},
		"the certificate":     {claimOf(id), 1},
		"another for the key": {claimOf(reissue(t, id, nil)), 1},
		"a name":              {naming(id), 1},
		"the key":             {&trust.Claim{Key: id.Key.Public()}, 1},
		"the wrong pin":       {claimOf(old), 2},
		"a stranger":          {claimOf(issue(t, "stranger", nil)), 2},
	} {
		tries := 0
		signer := want(t, accepted)(newJudge(t, pinning(otherKind, old, id)).FindSigner(c.claim, valueBy(id, &tries), now))
		if signer.Certificate != id.Cert || signer.Chains != nil || signer.Statuses != nil || tries != c.tries {
			t.Errorf("%s: %d tries gave %+v", name, tries, signer)
		}
	}
	tries := 0
	signer := want(t, accepted)(newJudge(t, bareKeys(old, id)).FindSigner(claimOf(id), valueBy(id, &tries), now))
	if signer.Certificate != nil || !certs.SameKey(signer.PublicKey, id.Key.Public()) || tries != 1 || len(signer.Offered) != 1 {
		t.Errorf("%d tries gave %+v", tries, signer)
	}
}

func TestKeyInfoPicksAmongPinsOfOneKey(t *testing.T) {
	id := issue(t, "lab", nil)
	twin := reissue(t, id, nil)
	for claim, cert := range map[*trust.Claim]*identity{claimOf(id): id, naming(id): id, claimOf(): twin} {
		if want(t, accepted)(find(t, pinning(twin, id), claim, id)).Certificate != cert.Cert {
			t.Errorf("%+v picked the other certificate", claim)
		}
	}
}

func TestALonePinnedCertificateIsNotParsed(t *testing.T) {
	id, other := issue(t, "lab", nil), issue(t, "other", nil)
	if offered := want(t, accepted)(find(t, pinning(id), claimOf(id), id)).Offered; len(offered) != 0 {
		t.Error("it was parsed")
	}
	if offered := want(t, accepted)(find(t, pinning(id), claimOf(id, other, other), id)).Offered; len(offered) != 2 {
		t.Errorf("%d are offered", len(offered))
	}
}

func TestRefusals(t *testing.T) {
	root := issueCA(t, "root", nil)
	id, stranger := issue(t, "lab", root), issue(t, "stranger", nil)
	expired := issue(t, "expired", root, dates(2001, 2002))
	unreadable := func() *trust.Claim { return &trust.Claim{Certificates: [][]byte{{1}}} }
	beside := func(other *identity) *trust.Claim {
		claim := claimOf(other)
		claim.Certificates = append(claim.Certificates, []byte{1})
		return claim
	}
	otherKind := testenv.ID(t, "ed25519", "lab")
	for name, c := range map[string]struct {
		config trust.Config
		claim  *trust.Claim
		cause  fault.Cause
		words  string
		remedy fault.Remedy
	}{
		"its own certificate":            {pinning(id), claimOf(stranger), fault.Untrusted, `certificate, "CN=stranger"`, fault.TrustSigner},
		"its own key":                    {pinning(id), &trust.Claim{Key: stranger.Key.Public()}, fault.Untrusted, "ECDSA key in", fault.TrustSigner},
		"its own name":                   {pinning(id), naming(stranger), fault.Untrusted, "does not carry", fault.TrustSigner},
		"a pinned certificate":           {pinning(id), claimOf(id), fault.Signature, "does not match", ""},
		"a pinned key":                   {pinning(id), &trust.Claim{Key: id.Key.Public()}, fault.Signature, "does not match", ""},
		"a pin's name":                   {pinning(id), naming(id), fault.Signature, "does not match", ""},
		"nobody":                         {pinning(id), claimOf(), fault.Signature, "does not match", ""},
		"no pin of its kind":             {pinning(otherKind), claimOf(), fault.Untrusted, "does not carry", fault.TrustSigner},
		"an expired pin":                 {pinning(expired, id), claimOf(expired), fault.Expired, "2002", fault.AllowExpired},
		"only expired pins":              {pinning(expired), claimOf(), fault.Expired, "2002", fault.AllowExpired},
		"a pinned CA":                    {pinning(root), claimOf(id, root), fault.Untrusted, `"CN=lab"`, fault.TrustSigner},
		"a CA's certificate":             {under(root), claimOf(id), fault.Signature, "does not match", ""},
		"a CA's expired one":             {under(root), claimOf(expired), fault.Expired, "2002", fault.OtherTime},
		"nobody under a CA":              {under(root), claimOf(), fault.Untrusted, "does not carry", fault.PinSigner},
		"another CA's":                   {under(root), claimOf(stranger), fault.Untrusted, "does not lead", fault.NameIntermediate},
		"its own and a good one":         {under(root), claimOf(id, stranger), fault.Untrusted, `"CN=stranger"`, fault.NameIntermediate},
		"its own and another":            {pinning(root), claimOf(expired, stranger), fault.Untrusted, `"CN=stranger"`, fault.TrustSigner},
		"expired, and unreadable":        {under(root), beside(expired), fault.Expired, "2002", fault.OtherTime},
		"not pinned, and unreadable":     {pinning(root), beside(id), fault.Untrusted, `"CN=lab"`, fault.TrustSigner},
		"an expired pin of another kind": {pinning(posingAs(otherKind, dates(2001, 2002))), claimOf(), fault.Expired, "2002", fault.AllowExpired},
		"a pin that is too short":        {pinning(posingAs(id, withKey(rsaKeyOf(512)))), claimOf(), fault.Unsupported, "512 bits", ""},
		"a circle":                       {pinning(id), claimOf(issueCA(t, "a", issueCA(t, "b", nil)), issueCA(t, "b", issueCA(t, "a", nil))), fault.Untrusted, "signer's certificate", fault.TrustSigner},
		"its own, for encryption":        {under(root), claimOf(id, reissue(t, stranger, root, usage(x509.KeyUsageKeyAgreement))), fault.Untrusted, "key usage", fault.TrustSigner},
		"one of another kind":            {under(root), claimOf(otherKind), fault.Untrusted, "does not lead", fault.NameIntermediate},
		"unreadable":                     {pinning(id), unreadable(), fault.Untrusted, "cannot be read: x509", ""},
		"unreadable under a CA":          {under(root), unreadable(), fault.Untrusted, "cannot be read: x509", ""},
		"unreadable beside a CA":         {under(root), beside(root), fault.Untrusted, "cannot be read: x509", ""},
		"unreadable intermediate":        {under(root), beside(stranger), fault.Untrusted, "one of them cannot be read", fault.NameIntermediate},
	} {
		t.Run(name, func(t *testing.T) {
			signer, err := find(t, c.config, c.claim, stranger)
			want(t, c.cause, c.words)(signer, err)
			if remedy := fault.RemedyOf(fault.List(err)[0]); remedy != c.remedy {
				t.Errorf("the remedy is %q: %v", remedy, err)
			}
		})
	}
}

func TestEachRefusalIsItsOwn(t *testing.T) {
	root := issueCA(t, "root", nil)
	id := issue(t, "lab", root, dates(2001, 2002))
	judge := newJudge(t, under(root))
	_, first := judge.FindSigner(claimOf(id), valueBy(id, nil), now)
	fault.List(first)[0].Path = "/first"
	_, second := judge.FindSigner(claimOf(id), valueBy(id, nil), now)
	if e := fault.List(second)[0]; e.Path != "" || !e.Certificate.Equal(id.Cert) || !certs.SameKey(e.PublicKey, id.Key.Public()) {
		t.Errorf("got %+v", e)
	}
}

func TestPinnedDates(t *testing.T) {
	root := issueCA(t, "root", nil)
	id := issue(t, "lab", root, dates(2010, 2020))
	for at, cause := range map[time.Time]fault.Cause{
		year(2010): accepted, year(2020): accepted, year(2010).Add(-1): fault.Expired, year(2020).Add(1): fault.Expired,
	} {
		config := pinning(id)
		want(t, cause)(accept(t, config, trust.Evidence{Time: at}, id))
		config.AllowExpired = true
		want(t, accepted)(accept(t, config, trust.Evidence{Time: at}, id))
	}
	renewed := reissue(t, id, root, dates(2020, 2030))
	if want(t, accepted)(find(t, pinning(id, renewed), claimOf(id), id)).Certificate != renewed.Cert {
		t.Error("the expired pin is reported")
	}
	both := trust.Config{Certificates: id.Certs(), Roots: root.Certs()}
	want(t, accepted)(find(t, both, claimOf(renewed), id))
	want(t, fault.Expired)(find(t, trust.Config{Roots: root.Certs(), AllowExpired: true}, claimOf(id), id))
}

func TestOnlyNamed(t *testing.T) {
	id := issue(t, "lab", nil)
	config := pinning(id)
	config.OnlyNamed = true
	want(t, accepted)(find(t, config, claimOf(id), id))
	want(t, accepted)(find(t, config, claimOf(), id))
	twin := claimOf(reissue(t, id, nil))
	twin.Names = naming(id).Names
	want(t, fault.Untrusted)(find(t, config, twin, id))
	want(t, fault.Untrusted, "cannot be read: bad")(find(t, config, &trust.Claim{Unreadable: fault.New(fault.Malformed, "bad")}, id))
}

func TestOrderAndSparesMakeNoDifference(t *testing.T) {
	root := issueCA(t, "root", nil)
	ca := issueCA(t, "ca", root)
	id := issue(t, "lab", ca, dates(2010, 2030))
	list := []*identity{
		id, ca, root, issue(t, "colleague", ca, dates(2020, 2030)), issue(t, "stranger", nil), issueCA(t, "ca", nil),
		reissue(t, id, ca, dates(2001, 2030)), reissue(t, id, ca, dates(2015, 2016)), reissue(t, ca, root, dates(2020, 2021)),
		issue(t, "it names the signer as its issuer", issueCA(t, "lab", nil)),
	}
	for range 2 {
		for range list {
			list = append(list[1:], list[0])
			signer := want(t, accepted)(find(t, under(root), claimOf(list...), id))
			if !slices.EqualFunc(signer.Chains[0], certsOf(id, ca, root), (*x509.Certificate).Equal) || !signer.Certificate.Equal(id.Cert) {
				t.Fatalf("another chain: %v", signer.Chains)
			}
		}
		slices.Reverse(list)
	}
}

// Anyone can compute a second public key under which a given ECDSA value verifies.
func TestASecondKeyForTheValueHidesNothing(t *testing.T) {
	root := issueCA(t, "root", nil)
	id, impostor := issue(t, "lab", root), issue(t, "impostor", nil, dates(2020, 2030))
	value := valueBy(id, nil)
	value.Verify = func(crypto.PublicKey) error { return nil }
	for _, config := range []trust.Config{under(root), {Roots: root.Certs(), Certificates: id.Certs()}} {
		claim := claimOf(impostor, id)
		if config.Certificates != nil {
			claim = claimOf(impostor)
		}
		if !want(t, accepted)(newJudge(t, config).FindSigner(claim, value, now)).Certificate.Equal(id.Cert) {
			t.Error("another signer")
		}
	}
}

func TestAcceptJudgesTheFirstCertificateForTheKey(t *testing.T) {
	root := issueCA(t, "root", nil)
	id := issue(t, "lab", root)
	selfMade := reissue(t, id, nil)
	judge := newJudge(t, under(root))
	want(t, accepted)(judge.Accept(id.Key.Public(), certsOf(root, id, selfMade), now))
	want(t, fault.Untrusted)(judge.Accept(id.Key.Public(), certsOf(selfMade, id), now))
	want(t, fault.Untrusted, "key in KeyInfo")(judge.Accept(issue(t, "other", nil).Key.Public(), certsOf(id), now))
	want(t, accepted)(newJudge(t, bareKeys(id)).Accept(id.Key.Public(), nil, now))
}

func TestReplayedValueIsCheckedOnce(t *testing.T) {
	root := issueCA(t, "root", nil)
	id := issue(t, "lab", root)
	judge, tries := newJudge(t, under(root)), 0
	value := valueBy(id, &tries)
	for range 300 {
		want(t, accepted)(judge.FindSigner(claimOf(id), value, now))
	}
	if tries != 2 { // a document's first signature is not remembered
		t.Errorf("%d checks", tries)
	}
	// The key is judged anew each time, and nothing else passes for the value.
	want(t, fault.Untrusted)(judge.FindSigner(claimOf(), value, now))
	want(t, fault.Expired)(judge.FindSigner(claimOf(id), value, trust.Evidence{Time: year(2200)}))
	forged := valueBy(issue(t, "stranger", nil), nil)
	want(t, fault.Signature)(judge.FindSigner(claimOf(id), forged, now))
	forged.Bytes, forged.Digest = value.Bytes, []byte("another SignedInfo")
	want(t, fault.Signature)(judge.FindSigner(claimOf(id), forged, now))
}

func TestACAMaySignDocuments(t *testing.T) {
	root := issueCA(t, "root", nil)
	ca := issueCA(t, "ca", root, usage(x509.KeyUsageCertSign|x509.KeyUsageDigitalSignature))
	want(t, accepted)(find(t, under(root), claimOf(ca, issue(t, "lab", ca)), ca))
}

func TestNoKeyIsTriedNeedlessly(t *testing.T) {
	root := issueCA(t, "root", nil)
	id, stranger := issue(t, "lab", root, dates(2001, 2002)), issue(t, "stranger", nil)
	tries := 0
	want(t, fault.Expired)(newJudge(t, pinning(id, stranger)).FindSigner(claimOf(), valueBy(id, &tries), now))
	both := trust.Config{Certificates: id.Certs(), Roots: root.Certs()}
	want(t, fault.Expired)(newJudge(t, both).FindSigner(claimOf(id, root), valueBy(stranger, &tries), now))
	if tries != 2 {
		t.Errorf("%d checks", tries)
	}
}

func TestTheLastKeyIsTriedFirst(t *testing.T) {
	id := issue(t, "lab", nil)
	judge, tries := newJudge(t, pinning(issue(t, "a", nil), issue(t, "b", nil), id)), 0
	for range 2 {
		want(t, accepted)(judge.FindSigner(claimOf(), valueBy(id, &tries), now))
	}
	if tries != 3+1 {
		t.Errorf("%d checks", tries)
	}
}

func rsaKeyOf(bits int) *rsa.PublicKey {
	return &rsa.PublicKey{N: new(big.Int).SetBit(big.NewInt(1), bits-1, 1), E: 65537}
}

func withKey(key crypto.PublicKey) adjust { return func(c *x509.Certificate) { c.PublicKey = key } }

func TestKeySizes(t *testing.T) {
	root := issueCA(t, "root", nil)
	tried := false
	value := trust.Value{Scheme: certs.Scheme{Key: x509.RSA}, Verify: func(crypto.PublicKey) error {
		tried = true
		return nil
	}}
	for _, c := range []struct {
		bits         int
		pinned, weak bool
		cause        fault.Cause
		tried        bool
	}{
		{1023, true, true, fault.Unsupported, false}, {1023, false, true, fault.Unsupported, false},
		{2047, true, false, fault.Unsupported, true}, {2047, false, false, fault.Unsupported, true},
		{1024, true, true, accepted, true}, {1024, false, true, accepted, true},
		{8192, false, false, accepted, true}, {8193, false, false, fault.Untrusted, false}, {8193, true, false, accepted, true},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			id := reissue(t, issue(t, "lab", root), root, withKey(rsaKeyOf(c.bits)))
			config := under(root)
			if c.pinned {
				config = pinning(id)
			}
			config.AllowWeak = c.weak
			tried = false
			want(t, c.cause, "bits")(newJudge(t, config).FindSigner(claimOf(id), value, now))
			if tried != c.tried {
				t.Errorf("tried is %v", tried)
			}
		})
	}
}

func TestKeyForPSSOnly(t *testing.T) {
	root := issueCA(t, "root", nil)
	id := rebuilt(reissue(t, issue(t, "lab", root), root, withKey(rsaKeyOf(2048))), root, func(fields [][]byte) [][]byte {
		fields[6] = sequence(sequence(marshal(asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 10})), certs.Sequence(fields[6])[1].FullBytes)
		return fields
	})
	byGo := &identity{Cert: must(x509.ParseCertificate(id.Cert.Raw))} // which leaves its key nil
	for _, config := range []trust.Config{under(root), pinning(id), pinning(byGo)} {
		value := trust.Value{
			Scheme: certs.Scheme{Key: x509.RSA, Hash: crypto.SHA256},
			Verify: func(crypto.PublicKey) error { return nil },
		}
		want(t, fault.Untrusted, "only RSA-PSS")(newJudge(t, config).FindSigner(claimOf(id), value, now))
		value.Scheme.MaskHash = crypto.SHA256
		want(t, accepted)(newJudge(t, config).FindSigner(claimOf(id), value, now))
	}
}

func TestWhatRefusalsCost(t *testing.T) {
	root := issueCA(t, "root", nil)
	id, stranger := issue(t, "lab", root), issue(t, "stranger", nil)
	slowKey := must(ecdsa.GenerateKey(brainpool.P256r1(), rand.Reader))
	slow := rebuilt(stranger, stranger, func(fields [][]byte) [][]byte {
		fields[6] = certs.MarshalKey(&slowKey.PublicKey)
		return fields
	})
	large := claimOf(stranger)
	large.Size = 2 * trust.UsualClaimBytes
	three := pinning(id, issue(t, "b", nil), issue(t, "c", nil))
	for name, c := range map[string]struct {
		config      trust.Config
		claim       *trust.Claim
		times, keys int
	}{
		"the first, whatever is pinned": {three, claimOf(), 1, 1},
		"each later one, for each pin":  {three, claimOf(), 3, 1 + 3 + 3},
		"a large KeyInfo":               {pinning(id), large, 1, 3},
		"one certificate":               {under(root), claimOf(stranger), 3, 1 + 3},
		"two keys, tried each time":     {under(root), claimOf(id, issue(t, "b", root)), 3, 1 + 2*3},
		"a chain's CA is not tried":     {under(root), claimOf(id, root), 3, 3},
		"a pin on a slow curve":         {pinning(slow), claimOf(), 2, 1 + 4},
		"a slow curve":                  {under(root), claimOf(slow), 1, 1 + 4},
	} {
		keys := leastKeys(t, c.config, func(judge *trust.Judge) (err error) {
			for range c.times {
				_, err = judge.FindSigner(c.claim, valueBy(stranger, nil), now)
			}
			return err
		})
		if keys != c.keys {
			t.Errorf("%s: it counts as %d keys, not %d", name, keys, c.keys)
		}
	}
}

func TestNothingIsAcceptedPastALimitOrACancellation(t *testing.T) {
	id, stranger := issue(t, "lab", nil), issue(t, "stranger", nil)
	judge, tries := trust.NewJudge(t.Context(), pinning(id), 0), 0
	wantLimit(t)(judge.FindSigner(claimOf(), valueBy(stranger, nil), now))
	wantLimit(t)(judge.FindSigner(claimOf(), valueBy(id, &tries), now))
	wantLimit(t)(judge.Accept(id.Key.Public(), nil, now))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := trust.NewJudge(ctx, pinning(id), 1).FindSigner(claimOf(), valueBy(id, &tries), now); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if tries > 0 {
		t.Error("a value was checked")
	}
}
