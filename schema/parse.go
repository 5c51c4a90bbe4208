package schema

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xml/xsd"
)

const (
	stiAlgorithm = Namespace + "#STI"
	criAlgorithm = Namespace + "#CRI"
)

// ParseSTI validates and reads an STI element.
func ParseSTI(el *etree.Element) (STI, error) { return parse(el, stiName, readSTI) }

// ParseCRI validates and reads a CRI element. RelatedNode is trimmed of XML white space.
func ParseCRI(el *etree.Element) (CRI, error) { return parse(el, criName, readCRI) }

// ParseLocation validates and reads a csr:Location element.
func ParseLocation(el *etree.Element) (Location, error) {
	return parse(el, locationName, readLocation)
}

// ParseCreated validates and reads a csr:Created element. Time is trimmed of XML white space.
func ParseCreated(el *etree.Element) (Created, error) { return parse(el, createdName, readCreated) }

// ParseContext validates and reads a csr:Context element.
func ParseContext(el *etree.Element) (Context, error) { return parse(el, contextName, readContext) }

type record interface {
	STI | CRI | Location | Created | Context
}

// parse validates el first, so that read can rely on the names and number of its children.
func parse[T record](el *etree.Element, want xsd.Name, read func(*etree.Element) (T, error)) (T, error) {
	var none T
	name, err := validate(el)
	if err != nil {
		return none, err
	}
	if name != want {
		return none, fmt.Errorf("schema: found %s where %s belongs", name, want)
	}
	value, err := read(el)
	if err != nil {
		return none, fmt.Errorf("schema: %s: %w", xsd.Name{Local: el.FullTag()}, err)
	}
	return value, nil
}

func readSTI(el *etree.Element) (STI, error) {
	var part [3]*etree.Element
	if err := readParts(el, part[:], stiAlgorithm); err != nil {
		return STI{}, err
	}
	method, value, err := readDigest(part[1], part[2])
	return STI{method, value}, err
}

func readCRI(el *etree.Element) (CRI, error) {
	var part [4]*etree.Element
	if err := readParts(el, part[:], criAlgorithm); err != nil {
		return CRI{}, err
	}
	node := xmlchar.Trim(xsd.Text(part[1]))
	if node == "" {
		return CRI{}, errors.New("RelatedNode is empty")
	}
	method, value, err := readDigest(part[2], part[3])
	return CRI{node, method, value}, err
}

func readLocation(el *etree.Element) (Location, error) {
	path := xsd.Attr(el, "Path")
	if path == "" {
		return Location{}, errors.New("attribute Path is empty")
	}
	sti, err := readSTI(el.SelectElement("STI"))
	if err != nil {
		return Location{}, fmt.Errorf("STI: %w", err)
	}
	return Location{path, sti}, nil
}

func readCreated(el *etree.Element) (Created, error) {
	c := Created{xsd.Attr(el, "Node"), xmlchar.Trim(xsd.Text(el))}
	if c.Node == "" {
		return Created{}, errors.New("attribute Node is empty")
	}
	if c.Time == "" {
		return Created{}, errors.New("the time is empty")
	}
	return c, nil
}

func readContext(el *etree.Element) (Context, error) {
	var context Context
	for child := range el.ChildElementsSeq() {
		cri, err := readCRI(child)
		if err != nil {
			return nil, fmt.Errorf("CRI[%d]: %w", len(context)+1, err)
		}
		context = append(context, cri)
	}
	return context, nil
}

// readParts fills parts with the children of an STI or CRI, of which the first must name algorithm.
func readParts(el *etree.Element, parts []*etree.Element, algorithm string) error {
	if text := xmlchar.Trim(xsd.Text(el)); text != "" {
		return fmt.Errorf("text %.80q is not allowed between the children", text)
	}
	i := 0
	for child := range el.ChildElementsSeq() {
		parts[i] = child
		i++
	}
	switch got := xsd.Attr(parts[0], "Algorithm"); got {
	case algorithm:
		return nil
	case "":
		return fmt.Errorf("%s names no Algorithm; it must be %s", parts[0].Tag, algorithm)
	default:
		return fmt.Errorf("%s names the algorithm %.80q, not %s: %w", parts[0].Tag, got, algorithm, errors.ErrUnsupported)
	}
}

var (
	strictBase64 = base64.StdEncoding.Strict()
	dropBlanks   = strings.NewReplacer(" ", "", "\t", "") // the decoder itself skips line ends
)

func readDigest(method, value *etree.Element) (string, []byte, error) {
	algorithm := xsd.Attr(method, "Algorithm")
	if xmlchar.Trim(algorithm) == "" {
		return "", nil, errors.New("DigestMethod names no Algorithm")
	}
	digest, err := strictBase64.DecodeString(dropBlanks.Replace(xsd.Text(value)))
	if err != nil {
		return "", nil, fmt.Errorf("DigestValue %.80q is not base64", xsd.Text(value))
	}
	if len(digest) == 0 {
		return "", nil, errors.New("DigestValue is empty")
	}
	return algorithm, digest, nil
}
