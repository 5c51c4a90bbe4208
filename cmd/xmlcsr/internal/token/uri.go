package token

import (
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const scheme = "pkcs11:"

// pathAttributes are those of RFC 7512, section 2.3.
var pathAttributes = []string{
	"library-manufacturer", "library-description", "library-version",
	"slot-manufacturer", "slot-description", "slot-id",
	"token", "manufacturer", "model", "serial",
	"object", "id", "type",
}

// ErrPINInURI is the error for a URI that has a PIN, or says where one is.
var ErrPINInURI = errors.New("a PKCS#11 URI must not have pin-value or pin-source")

// A URI names a private key on a token (RFC 7512).
type URI struct {
	modulePath string
	path       map[string]string // decoded, with numbers in one spelling
}

// IsURI reports whether text has the scheme of a PKCS#11 URI.
func IsURI(text string) bool {
	return len(text) >= len(scheme) && strings.EqualFold(text[:len(scheme)], scheme)
}

// pinInURI also finds a PIN whose attribute is misspelled or misplaced.
var pinInURI = regexp.MustCompile(`(?is)pkcs11:.*(\bpin|pin[-_]?value)(=|%3d)`)

// HasPIN reports whether text holds a PKCS#11 URI with a PIN, and so must never be printed.
func HasPIN(text string) bool { return pinInURI.MatchString(text) }

// ParseURI reads a URI that [IsURI] accepts. Its errors quote none of the text, where a PIN may have strayed. An
// attribute that is not known is an error: passing over it could choose another key than was meant.
func ParseURI(text string) (*URI, error) {
	if HasPIN(text) || strings.Contains(text, "pin-source=") {
		return nil, ErrPINInURI
	}
	pathText, queryText, _ := strings.Cut(text[len(scheme):], "?")
	path, err := parseAttributes(pathText, ";", "path", pathAttributes)
	if err != nil {
		return nil, err
	}
	query, err := parseAttributes(queryText, "&", "query", []string{"module-path", "module-name"})
	if err != nil {
		return nil, err
	}
	u := &URI{modulePath: query["module-path"], path: path}
	// A relative path would have the system search for the code that gets the PIN.
	if !filepath.IsAbs(u.modulePath) {
		return nil, errors.New("the PKCS#11 URI must end in ?module-path= and the absolute path of the token's library")
	}
	if kind, ok := path["type"]; ok && kind != "private" {
		return nil, errors.New("the PKCS#11 URI must name a private key: write type=private, or no type")
	}
	return u, u.normalizeNumbers()
}

func parseAttributes(text, separator, part string, known []string) (map[string]string, error) {
	attributes := map[string]string{}
	if text == "" {
		return attributes, nil
	}
	for i, attribute := range strings.Split(text, separator) {
		name, encoded, ok := strings.Cut(attribute, "=")
		if !ok || !slices.Contains(known, name) {
			return nil, fmt.Errorf("attribute %d of the PKCS#11 URI's %s is not NAME=VALUE with one of the names %s",
				i+1, part, strings.Join(known, ", "))
		}
		if _, repeated := attributes[name]; repeated {
			return nil, fmt.Errorf("the PKCS#11 URI has %s twice", name)
		}
		value, err := url.PathUnescape(encoded)
		if err != nil {
			return nil, fmt.Errorf("in the PKCS#11 URI's %s, a %% is not followed by two hexadecimal digits", name)
		}
		attributes[name] = value
	}
	return attributes, nil
}

func (u *URI) normalizeNumbers() error {
	if text, ok := u.path["slot-id"]; ok {
		id, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return errors.New("the PKCS#11 URI's slot-id is not a decimal number")
		}
		u.path["slot-id"] = strconv.FormatUint(id, 10)
	}
	if text, ok := u.path["library-version"]; ok {
		majorText, minorText, hasMinor := strings.Cut(text, ".")
		if !hasMinor {
			minorText = "0"
		}
		major, majorErr := strconv.ParseUint(majorText, 10, 8)
		minor, minorErr := strconv.ParseUint(minorText, 10, 8)
		if majorErr != nil || minorErr != nil {
			return errors.New("the PKCS#11 URI's library-version is not MAJOR or MAJOR.MINOR")
		}
		u.path["library-version"] = fmt.Sprintf("%d.%d", major, minor)
	}
	return nil
}

// matches reports whether the URI agrees with each of the facts, by attribute name, on which it says something.
func (u *URI) matches(facts map[string]string) bool {
	for name, fact := range facts {
		if wanted, ok := u.path[name]; ok && wanted != fact {
			return false
		}
	}
	return true
}
