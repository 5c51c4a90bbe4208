package keyfile

import (
	"bytes"
	"encoding/asn1"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/xmlcsr/xmlcsr/internal/pki/ber"
)

const (
	dashes = "-----"
	begin  = dashes + "BEGIN "
	end    = dashes + "END "
)

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// split returns the items of a file, of which there is at least one.
func split(data []byte) ([]item, error) {
	if items := splitDER(data); items != nil {
		return items, nil
	}
	decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return nil, fmt.Errorf("the file is not the text that its byte order mark announces: %w", err)
	}
	text := lineEnds.Replace(string(decoded))
	if strings.Contains(text, begin) || strings.Contains(text, end) {
		return splitPEM(text)
	}
	if items := splitBase64(text); items != nil {
		return items, nil
	}
	return nil, unrecognised(strings.TrimSpace(text))
}

// splitDER returns nil unless all of data is DER values of known kinds, or it starts with a PKCS#12 file in BER.
// Some programs pad such a file. What follows it is passed over, as in OpenSSL, unless that would lose a PEM block.
func splitDER(data []byte) []item {
	if items := splitValues(data); items != nil {
		return items
	}
	der, rest, err := ber.Cut(data)
	if err != nil || identify(der) != pkcs12File || bytes.Contains(rest, []byte(begin)) {
		return nil
	}
	return []item{{Block: &pem.Block{Bytes: der}, kind: pkcs12File}}
}

func splitValues(data []byte) (items []item) {
	for len(data) > 0 {
		var value asn1.RawValue
		rest, err := asn1.Unmarshal(data, &value)
		k := identify(value.FullBytes)
		if err != nil || k == unknown {
			return nil
		}
		items = append(items, item{Block: &pem.Block{Bytes: value.FullBytes}, kind: k})
		data = rest
	}
	return items
}

// XML writers escape the carriage returns in SAML metadata.
var escapedReturns = strings.NewReplacer("&#13;", "", "&#xD;", "", "&#xd;", "")

// splitBase64 returns nil unless all of text is base64 of such values.
func splitBase64(text string) []item {
	text = strings.Join(strings.Fields(escapedReturns.Replace(text)), "")
	var der []byte
	for text != "" {
		// Padding ends one pasted value, and another may follow.
		rest := ""
		if i := strings.IndexByte(text, '='); i >= 0 {
			rest = strings.TrimLeft(text[i:], "=")
		}
		var err error
		if der, err = base64.StdEncoding.AppendDecode(der, []byte(text[:len(text)-len(rest)])); err != nil {
			return nil
		}
		text = rest
	}
	return splitDER(der)
}

// splitPEM finds the blocks itself, because pem.Decode passes over a damaged one in silence.
func splitPEM(text string) (items []item, err error) {
	for line := 1; ; {
		before, rest, found := strings.Cut(text, begin)
		if stray, _, ok := strings.Cut(before, end); ok {
			return nil, fmt.Errorf("line %d ends a PEM block that has no BEGIN line", line+strings.Count(stray, "\n"))
		}
		if !found {
			return items, nil
		}
		line += strings.Count(before, "\n")
		body, rest, _ := strings.Cut(rest, end)
		label, rest, closed := strings.Cut(rest, dashes)
		if !closed || strings.Contains(body, begin) {
			return nil, fmt.Errorf("the PEM block at line %d has no END line; was it cut short?", line)
		}
		it, err := decodePEM(begin+body+end+label+dashes, label, line)
		if err != nil {
			return nil, err
		}
		items = append(items, it)
		line += strings.Count(body, "\n")
		text = rest
	}
}

// decodePEM reads the one block in text. A damaged certificate is still an item, since a bundle may go on without it.
func decodePEM(text, label string, line int) (item, error) {
	var unindented strings.Builder
	for l := range strings.Lines(text) {
		unindented.WriteString(strings.TrimSpace(l) + "\n")
	}
	block, _ := pem.Decode([]byte(unindented.String()))
	if block == nil {
		err := fmt.Errorf("the PEM block at line %d is damaged: it must be base64 between matching BEGIN and END lines",
			line)
		if labels[label] != certificate {
			return item{}, err
		}
		return item{Block: &pem.Block{Type: label}, kind: certificate, line: line, damage: err}, nil
	}
	it := item{Block: block, kind: labels[block.Type], line: line}
	if _, ok := block.Headers["DEK-Info"]; ok && it.kind.private() {
		it.kind = encryptedPEM
	}
	return it, nil
}

var sshPublicKey = regexp.MustCompile(`^(ssh-|ecdsa-sha2-|sk-|---- BEGIN SSH2 PUBLIC)`)

// unrecognised never quotes the text, which may be a secret.
func unrecognised(text string) error {
	starts := func(prefix string) bool { return strings.HasPrefix(text, prefix) }
	switch {
	case text == "":
		return errors.New("the file is empty")
	case sshPublicKey.MatchString(text):
		return errors.New("the file holds an OpenSSH public key; " +
			"convert an RSA or ECDSA key with: ssh-keygen -e -m PKCS8 -f FILE")
	case starts("PuTTY-User-Key-File"):
		return errors.New("the file holds a PuTTY key; export it as PEM with puttygen")
	case starts("\xfe\xed\xfe\xed"), starts("\xce\xce\xce\xce"):
		return errors.New("the file is a Java key store; " +
			"convert it with: keytool -importkeystore -deststoretype PKCS12")
	case starts("<"):
		return errors.New("the file is XML, which serves only to pin a signer, as SAML metadata or an RSAKeyValue; " +
			"to use a certificate from it, save the text of its X509Certificate element alone")
	case starts("{"):
		return errors.New("the file is JSON; convert the key to PEM")
	case starts("\x30\x80"):
		return errors.New("the file is BER, but is not PKCS#12, or is cut short or damaged")
	case starts("\x30\x81"), starts("\x30\x82"), starts("MI"):
		return errors.New("the file begins like a key or certificate, " +
			"but is cut short, damaged or followed by other data")
	}
	return errors.New("the file holds no key or certificate in PEM, DER, base64 or PKCS#12 form")
}
