package parse

import (
	"fmt"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// xmlDeclaration checks the grammar of XML 1.0 §2.8.
func (p *parser) xmlDeclaration(start int, data string) error {
	version, rest := cutPseudoAttribute(" "+data, "version")
	encoding, rest := cutPseudoAttribute(rest, "encoding")
	standalone, rest := cutPseudoAttribute(rest, "standalone")
	encodingFits := encoding == p.enc.Declared && (encoding == "" || isEncodingName(encoding))
	standaloneFits := standalone == "" || standalone == "yes" || standalone == "no"
	if version == "" || !encodingFits || !standaloneFits || xmlchar.Trim(rest) != "" {
		return p.fail(start, "the XML declaration is malformed").
			try(`write it as <?xml version="1.0" encoding="UTF-8"?>`)
	}
	if !readsAsVersion10(version) {
		const format = "XML version %.20q is not supported: canonical forms are defined for 1.0 alone"
		return p.fail(start, fmt.Sprintf(format, version))
	}
	return nil
}

// cutPseudoAttribute reads white space and name="value" from the start of text.
// If they are not there, it returns no value and all of text.
func cutPseudoAttribute(text, name string) (value, rest string) {
	trimmed := func(s string) string { return s[skipSpace(s, 0):] }
	spaced := skipSpace(text, 0) > 0
	rest, named := strings.CutPrefix(trimmed(text), name)
	rest, equals := strings.CutPrefix(trimmed(rest), "=")
	rest = trimmed(rest)
	if !spaced || !named || !equals || rest == "" || rest[0] != '"' && rest[0] != '\'' {
		return "", text
	}
	value, rest, closed := strings.Cut(rest[1:], rest[:1])
	if !closed || value == "" {
		return "", text
	}
	return value, rest
}

// readsAsVersion10 reports whether version is a 1.x, which §2.8 says to read as
// 1.0. The exception is 1.1: parsers that know it treat other characters as line
// ends, so the application could read text that was not signed.
func readsAsVersion10(version string) bool {
	minor, ok := strings.CutPrefix(version, "1.")
	return ok && minor != "" && minor != "1" && strings.Trim(minor, "0123456789") == ""
}

// isEncodingName is the production EncName (§4.3.3).
func isEncodingName(s string) bool {
	return xmlchar.IsASCIINameStart(s[0]) && s[0] != '_' && xmlchar.ASCIINameEnd(s, 0) == len(s)
}
