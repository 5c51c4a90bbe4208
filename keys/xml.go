package keys

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/keyinfo"
)

// maxKeyValueBytes bounds the tree of an RSAKeyValue file. RSA-16384 with its private parts takes 26 KiB in UTF-16.
const maxKeyValueBytes = 64 << 10

var errNotMetadata = errors.New("an entity was named, but the file is not SAML metadata")

// parseXML reads the XML forms. If data is none of them, isXML is false.
func parseXML(data []byte, entityID string) (public Public, isXML bool, err error) {
	document := parse.Bytes(data, parse.Options{})
	var root rootName
	err = document.Emit(&root)
	switch {
	case root.Space == metadataNamespace:
		public, err = readMetadata(document, entityID, time.Time{})
		return public, true, err
	case root.Is("", "RSAKeyValue") || root.Is(event.DSigNamespace, "RSAKeyValue"):
		if entityID != "" {
			return Public{}, true, errNotMetadata
		}
		public, err = readRSAKeyValue(data)
		return public, true, err
	case root.Local == "" && resemblesMetadata(data):
		// It must not be searched for PEM blocks, which would find the keys of every entity and use.
		return Public{}, true, unreadableXML(err)
	}
	return Public{}, false, nil
}

// resemblesMetadata judges data whose root the parser did not reach. Dropping zero bytes makes UTF-16 readable.
func resemblesMetadata(data []byte) bool {
	const byteOrderMarksAndSpace = "\ufeff\xfe\xff \t\r\n"
	text := bytes.TrimLeft(bytes.ReplaceAll(data, []byte{0}, nil), byteOrderMarksAndSpace)
	return bytes.HasPrefix(text, []byte("<")) && bytes.Contains(text, []byte(metadataNamespace))
}

func unreadableXML(err error) error { return fmt.Errorf("the XML cannot be read: %w", err) }

// A rootName is an event.Handler that stops at the first start tag.
type rootName struct {
	event.Name
	ignoreMarkup
}

var errRootFound = errors.New("the root element was found")

func (r *rootName) Start(el *event.Element) error {
	r.Name = el.Name
	return errRootFound
}

func (*rootName) End(*event.Element) error { return nil }
func (*rootName) Text(string, bool) error  { return nil }

// ignoreMarkup is the part of an event.Handler that passes over comments and processing instructions.
type ignoreMarkup struct{}

func (ignoreMarkup) Comment(string) error          { return nil }
func (ignoreMarkup) ProcInst(string, string) error { return nil }

// readRSAKeyValue reads what .NET's RSA.ToXmlString writes.
func readRSAKeyValue(data []byte) (Public, error) {
	if len(data) > maxKeyValueBytes {
		return Public{}, fmt.Errorf("the file has more than %d bytes, too many for an RSAKeyValue", maxKeyValueBytes)
	}
	document, err := tree.Parse(data)
	if err != nil {
		return Public{}, unreadableXML(err)
	}
	root := document.Root()
	if root.SelectElement("D") != nil {
		return Public{}, errors.New("the RSAKeyValue holds a private key; " +
			"keep it secret, and write the public key with ToXmlString(false)")
	}
	key, err := readKeyValue(root)
	if err != nil {
		return Public{}, err
	}
	return Public{PublicKeys: []crypto.PublicKey{key}}, nil
}

func readKeyValue(el *etree.Element) (crypto.PublicKey, error) {
	key := keyinfo.ReadKey(el)
	if certs.KeyAlgorithm(key) == x509.UnknownPublicKeyAlgorithm {
		return nil, fmt.Errorf("the %.40s element is damaged, or is not a key that can verify", el.Tag)
	}
	return key, nil
}
