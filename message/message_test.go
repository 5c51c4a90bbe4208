package message

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// The encoded forms are from Python's base64 and zlib.
const (
	document = `<a b="~~~???">é</a>`
	plain    = "PGEgYj0ifn5+Pz8/Ij7DqTwvYT4="
	deflated = "s0lUSLJVqqurs7e3V7I7vNJGP9EOAA=="
)

func utf16(text string) string {
	return "\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00"
}

func TestForms(t *testing.T) {
	const asPlain, asDeflated = "XML in base64", "deflated XML in base64"
	const inRequest = ", in the field SAMLRequest of a form or URL"
	const inResponse = ", in the field SAMLResponse of a form or URL"
	for input, form := range map[string]string{
		document:                               "",
		plain:                                  asPlain,
		" " + plain[:8] + "\r\n  " + plain[8:]: asPlain,
		strings.TrimRight(plain, "="):          asPlain,
		url.QueryEscape(plain + "\r\n"):        asPlain,
		"\ufeff" + plain:                       asPlain,
		utf16(plain + "\r\n"):                  asPlain,
		deflated:                               asDeflated,
		"SAMLResponse=" + plain:                asPlain + inResponse,
		"a=%%&SAMLResponse=" + plain + "&b=c":  asPlain + inResponse,

		"SAMLResponse=" + plain + "&RelayState=/app?page=1#top":                   asPlain + inResponse,
		"RelayState=content-ideas%3Fcontent-disposition%3A&SAMLResponse=" + plain: asPlain + inResponse,
		"RelayState=/app?page=1#top&SAMLResponse=" + plain:                        asPlain + inResponse,
		"/sso;jsessionid=1?SAMLRequest=" + deflated:                               asDeflated + inRequest,
		strings.NewReplacer("+", "-", "/", "_").Replace(plain):                    asPlain,
		"https://idp.example/?SAMLRequest=" + url.QueryEscape(deflated) + "#top":  asDeflated + inRequest,
	} {
		m, err := Decode([]byte(input), dsig.Limits{})
		if err != nil || string(m.XML) != document || m.Form != form || m.SignedQuery {
			t.Errorf("%q: got %+v, %v; want the form %q", input, m, err, form)
		}
	}
	m, err := Decode([]byte("/sso?SAMLRequest="+deflated+"&SigAlg=x&Signature=eA"), dsig.Limits{})
	if err != nil || !m.SignedQuery {
		t.Errorf("a signed query: got %+v, %v", m, err)
	}
	m, err = Decode([]byte(utf16("<a/>")), dsig.Limits{})
	if err != nil || string(m.XML) != utf16("<a/>") {
		t.Errorf("XML in UTF-16: got %+v, %v", m, err)
	}
}

func TestRefusals(t *testing.T) {
	stream, _ := base64.StdEncoding.DecodeString(deflated)
	for input, says := range map[string]string{
		"":                    "is empty",
		"SAMLResponse=":       "not XML, base64",
		"token=" + plain:      "not XML, base64",
		plain + plain:         "not XML, base64",
		"SAMLResponse=PGE%zz": "percent-encoding",
		"aGVsbG8=":            "neither XML nor deflated",
		deflated[:12]:         "cut short",

		plain[:8] + "\u202f" + plain[8:]:                     "not XML, base64",
		"-----BEGIN KEY-----\nAAAA\n-----END KEY-----\n":     "not XML, base64",
		base64.StdEncoding.EncodeToString(append(stream, 0)): "neither XML nor deflated",
		"SAMLResponse=" + plain + "&SAMLRequest=" + plain:    "more than one",
		"SAMLResponse=" + plain + "&%53AMLResponse=" + plain: "more than one",
	} {
		_, err := Decode([]byte(input), dsig.Limits{})
		if !errors.Is(err, dsig.ErrSyntax) || !strings.Contains(err.Error(), says) {
			t.Errorf("%q: got %v, want %q", input, err, says)
		}
	}
}

func TestInputWithTwoReadings(t *testing.T) {
	const first, other = "SAMLResponse=" + plain, "SAMLResponse=PGIvPg"
	// This is a document in Latin-1, and without its "+" signs, one whose text is three characters shorter.
	const twoDocuments = "PD94bWwgdmVyc2lvbj0iMS4wIiBlbmNvZGluZz0ibGF0aW4xIiAgICAgPz4gIDxhID4x++++PC9hPg"
	for input, says := range map[string]string{
		other + "&RelayState=x?" + first:           "more than one",
		"/acs?" + first + "#&" + other:             "more than one",
		"/acs&" + other + "&?" + first:             "more than one",
		first + "&a=b;" + other:                    "more than one",
		first + "&" + strings.ToLower(other):       "more than one",
		first + "&+" + other:                       "more than one",
		first + "&SAMLResponse[]=PGIvPg":           "more than one",
		utf16(first+"&a=") + "&" + other:           "a form parser would find",
		"RelayState=x?" + first:                    "not XML, base64",
		first + "#AAAA":                            "not XML, base64",
		"<a><!--&" + other + "&--></a>":            "a form parser would find",
		"SAMLResponse=" + twoDocuments:             "two different documents",
		strings.ReplaceAll(twoDocuments, "+", "-"): "two different documents",
	} {
		_, err := Decode([]byte(input), dsig.Limits{})
		if !errors.Is(err, dsig.ErrSyntax) || !strings.Contains(err.Error(), says) {
			t.Errorf("%q: got %v, want %q", input, err, says)
		}
		if errors.Is(err, ErrAmbiguous) == (says == "not XML, base64") {
			t.Errorf("%q: is %v ambiguous?", input, err)
		}
	}
	if _, err := Decode([]byte("SAMLResponse="+url.QueryEscape(twoDocuments)), dsig.Limits{}); err != nil {
		t.Errorf("an escaped + has one reading: %v", err)
	}
}

func TestWhatOtherParsersWouldRead(t *testing.T) {
	const first = "SAMLResponse=" + plain
	// This is a document in Latin-1, whose text depends on whether "% 61" is one digit of base64 or two.
	const splitEscapes = "PD94bWwgdmVyc2lvbj0iMS4wIiBlbmNvZGluZz0ibGF0aW4xIiAgICAgPz4gIDxhID4x% 61% 61% 61% 61PC9hPg"
	const part = "\r\n--b\r\ncontent-disposition: form-data; name=\"SAMLResponse\"\r\n\r\nPGIvPg\r\n--b--\r\n"
	for parser, input := range map[string]string{
		"Rack, qs":             first + "&[SAMLResponse]=PGIvPg",
		"Rack":                 first + "&SAMLResponse]=PGIvPg",
		"PHP":                  first + "&SAMLResponse%00%zz=PGIvPg",
		"PHP, after a mark":    "\xff\xfe&" + first + "&SAMLResponse\x00x=PGIvPg",
		"ASP.NET":              first + "&%u0053AMLResponse=PGIvPg",
		"multipart, in a form": first + "&a=" + part,
		"Werkzeug, trimming":   first + "&a=" + strings.Replace(part, ":", "\v\u00a0:", 1),
		"JSON in UTF-16":       "\x00{\x00&" + first,
		"Werkzeug":             first + "&a=" + strings.ReplaceAll(part, "\n", ""),
		"Rack, by Content-ID":  first + "&a=\r\n--b\r\nContent-ID: SAMLResponse\r\n\r\nPGIvPg\r\n--b--\r\n",
		"JSON":                 `{"x":"=&` + first + `&","SAMLResponse":"PGIvPg"}`,
		"multipart, in XML":    "<a>" + part + "</a>",
		"a form, not a URL":    "/?a=b&SAMLResponse=PGEgLz4g#PGIvPg",
		"no wrapped escapes":   "SAMLResponse=" + splitEscapes,
	} {
		if m, err := Decode([]byte(input), dsig.Limits{}); !errors.Is(err, ErrAmbiguous) {
			t.Errorf("%s: got %+v, %v", parser, m, err)
		}
	}
	wrapped := "SAMLResponse=" + strings.Replace(url.QueryEscape(plain), "%3D", "%3\nD", 1)
	if m, err := Decode([]byte(wrapped), dsig.Limits{}); err != nil || string(m.XML) != document {
		t.Errorf("wrapped in its padding: got %+v, %v", m, err)
	}
}

// Each form decodes to a document with the root a, and leniently to another.
func TestOtherReadingsNeedNotBeStrictXML(t *testing.T) {
	padded := func(text string) string { return text + strings.Repeat(" ", 2-(len(text)+2)%3) }
	standard := func(text string) string { return url.QueryEscape(base64.StdEncoding.EncodeToString([]byte(text))) }
	forURL := func(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }
	const declaration, rest = `<?xml version="1.0" encoding="ISO-8859-1"?>`, "<!-- ?><a/><?b --><?c ?>"
	forms := map[string]string{}
	for _, other := range []string{"<b/>", `<b u:x="1"/>`, "<b>&undeclared;</b>", "<b a=1 a=2/></b>", "<b:c:d></b>"} {
		// Without its "+" signs, the instruction ends early.
		forms[other] = standard(padded(declaration+"<?a ")+"  ?") + "++++" + standard(">"+other+rest)
	}
	// These cannot be told from well-formed XML by encoding/xml's rules, so they must count as documents.
	for _, prolog := range []string{`<!DOCTYPE b [<?p '?>]>`, `<?xml version="1.1"?>`, `<?xml version="1.0" encoding="HZ"?>`, "<\x00?\x00"} {
		forms[prolog] = standard(padded(prolog+"<?a ")+"  ?") + "++++" + standard(">\x01"+rest)
	}
	var split strings.Builder // Node keeps these escapes, and reads the URL alphabet.
	for _, digit := range forURL(" --><?a  ") {
		fmt.Fprintf(&split, "%% %02x", digit)
	}
	forms["Node"] = forURL(padded(declaration+"<!-- ")+">>>") + split.String() + forURL(" --><b/>"+rest)
	// With "+" for each space, the instruction ends later.
	forms["spaces"] = standard(padded(declaration+"<?a ")+"  ?") + "    " + standard("><a/><!-- ?><b/><?c --><?d ?>")
	// This instruction is also a whole DEFLATE stream, from which Python's zlib reads <Sum>9</Sum>.
	const stream = "\r<?rx\rQw8G1;\x7fgfgvwvN0\x7fvgoPl1;\x7fwOSO_]aoTL3\x7ffwfnPuC6%H`Sr?>"
	forms["zlib"] = standard(stream + "<a/>")
	for name, form := range forms {
		if m, err := Decode([]byte("SAMLResponse="+form), dsig.Limits{}); !errors.Is(err, ErrAmbiguous) {
			t.Errorf("%s: got %+v, %v", name, m, err)
		}
	}
}

// A browser's tools show a form with its "+" signs unescaped, and people paste that.
func TestHonestFormsWithUnescapedPlus(t *testing.T) {
	response := testenv.Read(t, "../samples/response.xml")
	for shift := range 200 {
		doc := bytes.Replace(response, []byte("_a1"), []byte("_a"+strings.Repeat("1", shift)), 1)
		m, err := Decode([]byte("SAMLResponse="+base64.StdEncoding.EncodeToString(doc)), dsig.Limits{})
		if err != nil || !bytes.Equal(m.XML, doc) {
			t.Errorf("shifted by %d: %v", shift, err)
		}
	}
}

func TestLimits(t *testing.T) {
	const size = 2 << 20
	var stream bytes.Buffer
	w, _ := flate.NewWriter(&stream, flate.BestSpeed)
	_, err := w.Write(bytes.Repeat([]byte("<"), size))
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	bomb := base64.StdEncoding.AppendEncode(nil, stream.Bytes())
	for limits, past := range map[dsig.Limits]string{
		{}:                  "limit Amplification",
		{ContentBytes: 100}: "longer than 100 bytes",

		{Amplification: 2000, ContentBytes: size - 1}:           "limit ContentBytes",
		{Amplification: 2000, ContentBytes: size}:               "",
		{Amplification: math.MaxInt, ContentBytes: math.MaxInt}: "",
	} {
		m, err := Decode(bomb, limits)
		if past == "" && (err != nil || len(m.XML) != size) {
			t.Errorf("%+v: %v", limits, err)
		}
		if past != "" && (!errors.Is(err, dsig.ErrLimit) || !strings.Contains(err.Error(), past)) {
			t.Errorf("%+v: got %v, want %q", limits, err, past)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{document, plain, deflated, "x?SAMLRequest=" + url.QueryEscape(deflated)} {
		f.Add([]byte(seed))
	}
	const most = 4096
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Decode(data, dsig.Limits{ContentBytes: most})
		if err != nil {
			if !errors.Is(err, dsig.ErrSyntax) && !errors.Is(err, dsig.ErrLimit) {
				t.Fatalf("an error of no known kind: %v", err)
			}
			return
		}
		again, err := Decode(m.XML, dsig.Limits{ContentBytes: most})
		if err != nil || again.Form != "" || !bytes.Equal(again.XML, m.XML) {
			t.Fatalf("decoding %q again gave %+v, %v", m.XML, again, err)
		}
	})
}
