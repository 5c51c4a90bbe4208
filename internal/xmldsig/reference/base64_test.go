package reference

import (
	"bytes"
	"encoding/base64"
	"strings"
	"testing"
)

// However the text is cut, the streaming decoder must accept exactly what encoding/base64 does.
func FuzzBase64Decoder(f *testing.F) {
	for _, text := range []string{"", "aGk=", "aG k\n=\t", "aGk=aGk=", "aGk", "aQ==\r\n", "aQ=", "a\x00==", "====", "aQ==a"} {
		for cut := range len(text) + 1 {
			f.Add(text, cut)
		}
	}
	f.Fuzz(func(t *testing.T, text string, cut int) {
		cut = min(max(cut, 0), len(text))
		want, wantErr := base64.StdEncoding.DecodeString(strings.NewReplacer(" ", "", "\t", "").Replace(text))
		var got bytes.Buffer
		decoder := base64Decoder{output: &got}
		_, _ = decoder.Write([]byte(text[:cut]))
		_, _ = decoder.Write([]byte(text[cut:]))
		err := decoder.Close()
		if (err == nil) != (wantErr == nil) || err == nil && !bytes.Equal(got.Bytes(), want) {
			t.Errorf("got %q, %v; want %q, %v", got.Bytes(), err, want, wantErr)
		}
	})
}
