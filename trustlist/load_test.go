package trustlist_test

import (
	"crypto/x509"
	"errors"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/testenv/listtest"
	"github.com/xmlcsr/xmlcsr/trustlist"
)

type files = map[string]listtest.List

const nextUpdate = "<dateTime>2090-01-01T00:00:00Z</dateTime>"

// A world has the operator of a list, a CA, and a document from one of that CA's signers.
type world struct {
	*testing.T
	operator, ca, signer *testenv.Identity
	doc                  []byte
}

func newWorld(t *testing.T) world {
	w := world{T: t, operator: testenv.ID(t, "p256", "operator"), ca: testenv.Issue(t, "p256", "ca", nil, testenv.AsRevokingCA)}
	w.signer = testenv.Issue(t, "p256", "signer", w.ca, nil)
	w.doc = []byte(listtest.List("<invoice/>").SignedBy(t, w.signer))
	return w
}

func (w world) check(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

// granting is a national list that grants the CA.
func (w world) granting(territory string, sequence int) listtest.List {
	return listtest.New(territory, sequence, "", listtest.Service(w.ca, "CA/QC granted 2017"))
}

// load pins the operator.
func (w world) load(lists files) (dsig.TrustedLists, error) {
	return trustlist.Load(w.operator.Certs(), listtest.Folder(w, lists))
}

func (w world) listing(services ...string) dsig.TrustedLists {
	lists, err := w.load(files{"ZZ.xml": listtest.New("ZZ", 1, "", services...).SignedBy(w, w.operator)})
	w.check(err)
	return lists
}

func year(y int) time.Time { return time.Date(y, 1, 1, 0, 0, 0, 0, time.UTC) }

func (w world) verify(lists dsig.TrustedLists, at int) (*dsig.Result, error) {
	return (&dsig.Verifier{Lists: lists, Clock: dsig.NewFakeClockAt(year(at))}).Verify(w.doc)
}

// wantRefusal expects an error that is no verdict on a document, or none if there are no texts.
func (w world) wantRefusal(what string, err error, texts ...string) {
	w.Helper()
	if (err == nil) != (len(texts) == 0) || len(dsig.Causes(err)) > 0 {
		w.Errorf("%s: got %v with the causes %v, want %q", what, err, dsig.Causes(err), texts)
		return
	}
	for _, text := range texts {
		if !strings.Contains(err.Error(), text) {
			w.Errorf("%s: got %v, want %q", what, err, text)
		}
	}
}

func TestRefusedLists(t *testing.T) {
	w := newWorld(t)
	list := w.granting("ZZ", 1)
	signed := func(l listtest.List) listtest.List { return l.SignedBy(t, w.operator) }
	empty := listtest.New("ZZ", 1, "").SignedBy(t, w.operator, dsig.Target{Select: "#list"})
	critical := `<SchemeExtensions><Extension Critical="true"><New/></Extension></SchemeExtensions><NextUpdate>`
	for name, c := range map[string]struct {
		list listtest.List
		want string
	}{
		"edited":       {signed(list.With("granted", "withdrawn")).With("withdrawn", "granted"), "changed"},
		"unsigned":     {list, "no signature"},
		"wrapped":      {list.With(` Id="list"`, "").With("</TSPServices>", string(empty)+"</TSPServices>"), "sign"},
		"partly":       {list.SignedBy(t, w.operator, dsig.Target{Select: "//SchemeInformation"}), "sign"},
		"stranger":     {list.SignedBy(t, w.signer), "not trusted"},
		"weak":         {list.SignedBy(t, w.operator).With("ecdsa-sha256", "ecdsa-sha1"), "SHA-1"},
		"closed":       {signed(list.With(nextUpdate, "")), "closed"},
		"undated":      {signed(list.With("2090-01-01T00:00:00Z", "soon")), "is not a time"},
		"version":      {signed(list.With(">5<", ">7<")), "version is 7"},
		"namespace":    {signed(list.With("v2#", "v3#")), "cannot be read as a list"},
		"critical":     {signed(list.With("<NextUpdate>", critical)), "critical extension"},
		"two-claims":   {signed(list.With("<NextUpdate>", "<SchemeTerritory>YY</SchemeTerritory><NextUpdate>")), "does not begin"},
		"not-xml":      {"<html>", "refused"},
		"earlier-copy": {signed(w.granting("YY", 1)), "YY.xml is a later edition"},
	} {
		_, err := w.load(files{name + ".xml": c.list, "YY.xml": signed(w.granting("YY", 2))})
		w.wantRefusal(name, err, name+".xml is refused", c.want)
	}
	_, err := w.load(files{"notes.txt": "no list"})
	w.wantRefusal("an empty folder", err, "no national list")
	_, err = trustlist.Load(w.operator.Certs(), filepath.Join(t.TempDir(), "absent.xml"))
	w.wantRefusal("no file", err, "absent.xml")
	_, err = trustlist.Load(nil, t.TempDir())
	w.wantRefusal("no pins", err, "their signers")
	_, err = w.load(files{"six.xml": signed(list.With(">5<", ">6<"))})
	w.wantRefusal("version 6", err)
}

func TestListsGoStale(t *testing.T) {
	w := newWorld(t)
	w.operator = testenv.Issue(t, "p256", "operator", nil, func(c *x509.Certificate) { c.NotAfter = year(2050) })
	for next, want := range map[string]struct {
		last int
		why  string
	}{"2030": {2030, "its NextUpdate"}, "2090": {2050, "its signer's certificate"}} {
		lists, err := w.load(files{
			"YY.xml": w.granting("YY", 1).With("2090", next).SignedBy(t, w.operator),
			"ZZ.xml": w.granting("ZZ", 1).SignedBy(t, w.operator),
		})
		w.check(err)
		_, err = w.verify(lists, want.last)
		w.wantRefusal("on its last day", err)
		_, err = w.verify(lists, want.last+1)
		w.wantRefusal("later", err, "YY.xml is stale", want.why)
	}
}

func use(names ...string) (markup string) {
	for _, name := range names {
		markup += `<Extension Critical="true"><AdditionalServiceInformation><URI>` +
			"http://uri.etsi.org/TrstSvc/TrustedList/SvcInfoExt/" + name + "</URI></AdditionalServiceInformation></Extension>"
	}
	return markup
}

func TestServices(t *testing.T) {
	w := newWorld(t)
	const granted, noAnchor = "CA/QC granted 2017 ", "not among the trusted CAs"
	for _, c := range []struct {
		periods []string
		at      int
		want    string
	}{
		{[]string{granted}, 2017, ""},
		{[]string{granted}, 2016, noAnchor},
		{[]string{"CA/QC withdrawn 2020", granted}, 2019, ""},
		{[]string{"CA/QC withdrawn 2020", granted}, 2020, `the service "ca" has the status withdrawn`},
		{[]string{"CA/QC withdrawn 2017", granted}, 2018, "withdrawn"},
		{[]string{"CA/QC withdrawn 2016", granted}, 2018, "withdrawn"},
		{[]string{"CA/QC granted 2022", granted, "CA/QC withdrawn 2019"}, 2020, "withdrawn"},
		{[]string{"CA/QC granted 2022", "CA/QC withdrawn 2017", granted}, 2020, "withdrawn"},
		{[]string{"CA/QC withdrawn 2022", granted, "CA/QC withdrawn 2017"}, 2020, ""},
		{[]string{"CA/QC granted 2022", "CA/QC withdrawn never", granted}, 2020, "date that cannot be read"},
		{[]string{"CA/QC accredited 2010"}, 2016, ""},
		{[]string{"CA/QC accredited 2010"}, 2017, noAnchor},
		{[]string{"CA/QC recognisedatnationallevel 2017"}, 2020, "recognisedatnationallevel"},
		{[]string{"CA/PKC granted 2020", granted}, 2019, ""},
		{[]string{"CA/PKC granted 2020", granted}, 2020, noAnchor},
		{[]string{"TSA/QTST granted 2017"}, 2020, noAnchor},
		{[]string{granted + use("ForWebSiteAuthentication")}, 2020, "only for websites"},
		{[]string{granted + use("ForWebSiteAuthentication", "ForeSeals")}, 2020, ""},
		{[]string{granted + `<Extension Critical="true"><New/></Extension>`}, 2020, "unknown critical extension New"},
		{[]string{granted + `<Extension Critical="false"><New/></Extension>`}, 2020, ""},
	} {
		_, err := w.verify(w.listing(listtest.Service(w.ca, c.periods...)), c.at)
		if c.want == "" && err != nil || c.want != "" && (!errors.Is(err, dsig.ErrUntrusted) || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%q in %d: got %v, want %q", c.periods, c.at, err, c.want)
		}
	}
}

func TestReportNamesTheService(t *testing.T) {
	w := newWorld(t)
	lists := w.listing(
		listtest.Service(w.ca, "CA/QC withdrawn 2016"),
		listtest.Service(w.ca, "CA/QC withdrawn 2020", "CA/QC granted 2017"))
	result, err := w.verify(lists, 2019)
	w.check(err)
	got := *result.Signatures[0].Service
	got.List = filepath.Base(got.List)
	want := dsig.ListedService{List: "ZZ.xml", Territory: "ZZ", Provider: "Provider", Name: "ca", Status: "granted", Since: year(2017)}
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestPivots(t *testing.T) {
	w := newWorld(t)
	expired := testenv.Issue(t, "p256", "second", nil, func(c *x509.Certificate) { c.NotAfter = year(2010) })
	first, third, state := w.operator, testenv.ID(t, "p256", "third"), testenv.ID(t, "p256", "state")
	edition := func(sequence int, by, next *testenv.Identity, until string) listtest.List {
		pointers := listtest.Pointer("EU", "", next) + listtest.Pointer("ZZ", "", state)
		return listtest.New("EU", sequence, pointers).With("2090", until).SignedBy(t, by)
	}
	twice, retiring := edition(10, expired, third, "2090"), edition(10, first, third, "2090")
	for _, c := range []struct {
		name    string
		pin     *testenv.Identity
		changes files // An empty list is left out.
		want    []string
	}{
		{"the whole chain", first, nil, nil},
		{"pins that are newer than a pivot", expired, nil, nil},
		{"pins that are newer than all pivots", third, nil, nil},
		{"the newest edition is a pivot", first, files{"lotl.xml": twice, "10.xml": twice},
			[]string{"lotl.xml is stale", "signer's certificate"}},
		{"a key that the newest edition retires", first, files{"9.xml": "", "10.xml": retiring, "lotl.xml": retiring,
			"ZZ.xml": w.granting("ZZ", 1).SignedBy(t, first)}, []string{"ZZ.xml is refused"}},
		{"that edition three times", first, files{"9.xml": retiring, "10.xml": retiring, "lotl.xml": retiring}, nil},
		{"a missing pivot", first, files{"10.xml": ""}, []string{"lotl.xml is refused"}},
		{"an edited pivot", first, files{"9.xml": edition(9, first, expired, "2005").With("2005", "2006")}, []string{"9.xml is refused"}},
		{"a stranger's pivot", first, files{"10.xml": edition(10, state, third, "2006")}, []string{"10.xml is refused"}},
		{"a retired key's list of lists", first, files{"lotl.xml": edition(11, first, first, "2090")}, []string{"lotl.xml is refused"}},
		{"a retired key's national list", first, files{"ZZ.xml": w.granting("ZZ", 1).SignedBy(t, first)}, []string{"ZZ.xml is refused"}},
		{"another territory's list", first, files{"YY.xml": w.granting("YY", 1).SignedBy(t, state)}, []string{"YY.xml is refused"}},
		{"only pivots", first, files{"lotl.xml": ""}, []string{"10.xml is stale"}},
		{"a stale list of lists", first, files{"lotl.xml": edition(11, third, third, "2019")}, []string{"lotl.xml is stale"}},
	} {
		all := files{
			"9.xml": edition(9, first, expired, "2005"), "10.xml": edition(10, expired, third, "2006"),
			"lotl.xml": edition(11, third, third, "2090"), "ZZ.xml": w.granting("ZZ", 1).SignedBy(t, state),
		}
		for name, list := range c.changes {
			if all[name] = list; list == "" {
				delete(all, name)
			}
		}
		lists, err := trustlist.Load(c.pin.Certs(), listtest.Folder(t, all))
		if err == nil {
			_, err = w.verify(lists, 2020)
		}
		w.wantRefusal(c.name, err, c.want...)
	}
}

func TestAWithdrawnCABelowAGrantedOne(t *testing.T) {
	w := newWorld(t)
	lower := testenv.Issue(t, "p256", "lower", w.ca, testenv.AsRevokingCA)
	leaf := testenv.Issue(t, "p256", "signer", lower, nil)
	signer := dsig.Signer{Key: leaf.Key, Certificates: []*x509.Certificate{leaf.Cert, lower.Cert}}
	doc, err := signer.Sign([]byte("<invoice/>"))
	w.check(err)
	namesake := testenv.Issue(t, "p256", "lower", w.ca, testenv.AsRevokingCA)
	withdrawn := listtest.Service(lower, "CA/QC withdrawn 2020", "CA/QC granted 2018")
	retyped := listtest.Service(lower, "CA/PKC withdrawn 2022", "CA/QC withdrawn 2020", "CA/QC granted 2018")
	for name, c := range map[string]struct {
		service string
		at      int
		roots   []*x509.Certificate
		want    string
	}{
		"not listed yet":   {withdrawn, 2017, nil, ""},
		"granted":          {withdrawn, 2019, nil, ""},
		"withdrawn":        {withdrawn, 2021, nil, `the service "lower" has the status withdrawn`},
		"under a root too": {withdrawn, 2021, w.ca.Certs(), ""},
		"granted again":    {withdrawn + listtest.Service(lower, "CA/QC granted 2020"), 2021, nil, ""},
		"at no clear date": {strings.Replace(withdrawn, "00Z", "00", 1), 2021, nil, "date that cannot be read"},
		"another key":      {listtest.Service(namesake, "CA/QC withdrawn 2020"), 2021, nil, ""},
		"retyped since":    {retyped, 2023, nil, `the service "lower" is no longer`},
		"retyped later":    {retyped, 2019, nil, ""},
		"retyped, undated": {strings.Replace(retyped, "00Z", "00", 1), 2023, nil, "date that cannot be read"},
		"never a CA/QC":    {listtest.Service(lower, "CA/PKC withdrawn 2020"), 2021, nil, ""},
		"an older status":  {listtest.Service(lower, "CA/QC accredited 2010"), 2021, nil, "is no longer"},
		"for websites":     {listtest.Service(lower, "CA/QC granted 2018 "+use("ForWebSiteAuthentication")), 2021, nil, "websites"},
	} {
		lists := w.listing(listtest.Service(w.ca, "CA/QC granted 2017"), c.service)
		_, err := (&dsig.Verifier{Lists: lists, Roots: c.roots, Clock: dsig.NewFakeClockAt(year(c.at))}).Verify(doc)
		if c.want == "" && err != nil || c.want != "" && (!errors.Is(err, dsig.ErrUntrusted) || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}
