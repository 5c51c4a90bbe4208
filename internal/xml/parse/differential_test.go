package parse_test

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

var fragments = strings.Split("< > / & ; # \" ' = : ] ]]> -- <!-- --> <? ?> <![CDATA[ &#x &lt; xmlns xml p: 1 . × · \t \r \x01 \xC3 <a> </a> ( ) | , * %", " ")

func mutate(r *rand.Rand, text string) string {
	at := r.IntN(len(text))
	end := min(at+1+r.IntN(6), len(text))
	switch r.IntN(5) {
	case 0:
		return text[:at] + text[at+1:]
	case 1:
		return text[:at] + text[end:]
	case 2:
		return text[:end] + text[at:]
	case 3:
		return text[:at] + " " + text[at:]
	}
	return text[:at] + fragments[r.IntN(len(fragments))] + text[at:]
}

var (
	complaint = regexp.MustCompile(`(?m)^(\d+):\d+: (?:parser|namespace) error : (.*)`)
	// A namespace name is a string to us; libxml2 wants a URI.
	uriComplaint = regexp.MustCompile(`^xmlns[^ ]*: '`)
	// XML 1.0 §2.8 wants white space here, and libxml2 does not.
	unspaced = regexp.MustCompile(`<!DOCTYPE\S`)
)

func TestVerdictsAgreeWithXmllint(t *testing.T) {
	xmllint, dir := testenv.Program(t, "xmllint"), t.TempDir()
	var docs, names []string
	for seed := range 3000 {
		r := xmlgen.Rand(seed)
		text := xmlgen.Tree(r, 1+seed%4).Spell(r)
		if seed%3 == 0 {
			text = wellFormed[r.IntN(len(wellFormed))][0]
		}
		if seed%20 != 0 {
			text = mutate(r, text)
		}
		docs, names = append(docs, text), append(names, strconv.Itoa(seed))
		if err := os.WriteFile(filepath.Join(dir, names[seed]), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.Command(xmllint, append([]string{"--noout", "--nonet"}, names...)...)
	cmd.Dir = dir
	out, _ := cmd.CombinedOutput() // it fails, since some are ill-formed
	theirs := map[string]string{}
	for _, m := range complaint.FindAllStringSubmatch(string(out), -1) {
		if !uriComplaint.MatchString(m[2]) {
			theirs[m[1]] = m[2]
		}
	}
	if len(theirs) < len(docs)/4 || len(theirs) > len(docs)*3/4 {
		t.Fatalf("xmllint refused %d of %d, which tests little", len(theirs), len(docs))
	}
	for i, text := range docs {
		samePieces(t, text, withDTD)
		err := parse.String(text, withDTD).Emit(new(counter))
		if why, refused := theirs[names[i]]; refused != (err != nil) && !unspaced.MatchString(text) {
			t.Errorf("%q:\n     we: %v\nxmllint: %s", text, err, why)
		}
	}
}
