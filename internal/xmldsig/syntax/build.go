package syntax

import (
	"encoding/base64"

	"github.com/beevik/etree"
)

// NewElement returns an element that declares its own namespace.
func NewElement(prefix, space, local string) *etree.Element {
	el := etree.NewElement(local)
	el.Space = prefix
	Declare(el, prefix, space)
	return el
}

// AddChild adds an element in its parent's namespace, and returns it.
func AddChild(parent *etree.Element, local string) *etree.Element {
	el := parent.CreateElement(local)
	el.Space = parent.Space
	return el
}

// AddForeignChild adds an element that declares its own namespace, and returns it.
func AddForeignChild(parent *etree.Element, prefix, space, local string) *etree.Element {
	el := NewElement(prefix, space, local)
	parent.AddChild(el)
	return el
}

// Declare binds prefix, which is empty for the default namespace, on el.
func Declare(el *etree.Element, prefix, space string) {
	if prefix == "" {
		el.CreateAttr("xmlns", space)
	} else {
		el.CreateAttr("xmlns:"+prefix, space)
	}
}

// SetBase64 makes data the text of el.
func SetBase64(el *etree.Element, data []byte) { el.SetText(base64.StdEncoding.EncodeToString(data)) }

// UnusedPrefix returns wish, or another prefix if wish is the one that is taken.
func UnusedPrefix(wish, taken string) string {
	if wish == taken {
		return wish + "1"
	}
	return wish
}
