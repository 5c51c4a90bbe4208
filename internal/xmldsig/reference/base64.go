package reference

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// base64Transform is XML Signature §6.6.2.
type base64Transform struct{}

func (base64Transform) Algorithm() string { return syntax.Base64Transform }

func (base64Transform) Apply(in *Input, element *etree.Element) error {
	if s := in.lastStage(); !s.serialised {
		s.textOnly = true
	}
	in.addRewrite(rewrite{apply: in.decodeBase64, isBase64: true})
	return syntax.NoParameters(element)
}

func (in *Input) decodeBase64(text []byte) ([]byte, error) {
	out := bytes.NewBuffer(make([]byte, 0, base64.StdEncoding.DecodedLen(len(text))))
	decoder := base64Decoder{output: out}
	_, _ = decoder.Write(text) // Close has the error
	if err := decoder.Close(); err != nil {
		return nil, in.notBase64(err)
	}
	return out.Bytes(), nil
}

func (in *Input) notBase64(err error) error {
	return fault.Wrap(err, fault.Content, "what %.200q refers to is no longer base64", in.uri)
}

// base64Batch is how many characters are decoded at a time.
const base64Batch = 8 << 10

var errAfterPadding = errors.New("base64 data follows the padding")

// A base64Decoder decodes what is written to it, less XML white space. Go's own
// streaming decoder is a reader, and accepts data after the padding.
//
// Write never fails, since bad text is the fault of one reference and must not
// end the pass that the others share. Close returns the error.
type base64Decoder struct {
	output  io.Writer // a hash or a buffer, which never fails
	pending []byte    // characters that are not decoded yet
	decoded []byte
	length  int // of all that has been decoded
	padded  bool
	err     error
}

func (d *base64Decoder) Write(text []byte) (int, error) {
	for rest := text; len(rest) > 0 && d.err == nil; {
		batch := rest[:min(len(rest), base64Batch)]
		rest = rest[len(batch):]
		d.pending = appendNonSpace(d.pending, batch)
		whole := len(d.pending) / 4 * 4
		d.decode(d.pending[:whole])
		d.pending = append(d.pending[:0], d.pending[whole:]...)
	}
	return len(text), nil
}

func appendNonSpace(to, text []byte) []byte {
	start := 0
	for i, c := range text {
		if c <= ' ' && xmlchar.IsSpace(c) {
			to = append(to, text[start:i]...)
			start = i + 1
		}
	}
	return append(to, text[start:]...)
}

func (d *base64Decoder) decode(text []byte) {
	if len(text) == 0 || d.err != nil {
		return
	}
	if d.padded {
		d.err = errAfterPadding
		return
	}
	d.padded = text[len(text)-1] == '='
	d.decoded, d.err = base64.StdEncoding.AppendDecode(d.decoded[:0], text)
	d.length += len(d.decoded)
	_, _ = d.output.Write(d.decoded)
}

// Close returns the first error in the text.
func (d *base64Decoder) Close() error {
	d.decode(d.pending)
	d.pending = nil
	return d.err
}
