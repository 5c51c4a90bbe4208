package trustlist

import (
	"bytes"
	"crypto/rand"
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/limit"
)

const (
	maxBytes      = 64 << 20 // of one list, which is many times what a state publishes
	maxClaimBytes = 1 << 20  // of its start, which names the scheme in every language
)

// A file is a list that has not been verified.
type file struct {
	name string
	data []byte
	// claimed picks the signers that the file is verified under. The signed content must then say the same.
	claimed identity
	// links are the claimed entries of SchemeInformationURI, among which a list of lists has its pivots.
	links []string
}

func readPaths(paths []string) (files []file, err error) {
	for _, path := range paths {
		names, err := namesAt(path)
		if err != nil {
			return nil, fmt.Errorf("cannot read the trusted lists: %w", err)
		}
		for _, name := range names {
			f, err := readFile(name)
			if err != nil {
				return nil, fmt.Errorf("cannot read a trusted list: %w", err)
			}
			files = append(files, f)
		}
	}
	return files, nil
}

// namesAt returns the XML files in a folder, or else path itself.
func namesAt(path string) (names []string, err error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, err
	}
	entries, err := os.ReadDir(path)
	for _, entry := range entries {
		if strings.EqualFold(filepath.Ext(entry.Name()), ".xml") && !strings.HasPrefix(entry.Name(), ".") {
			names = append(names, filepath.Join(path, entry.Name()))
		}
	}
	return names, err
}

func readFile(name string) (file, error) {
	data, err := limit.ReadFile(name, maxBytes)
	if err != nil {
		return file{}, err
	}
	return newFile(name, data), nil
}

// newFile reads the claims at the start of a list. This is the only reading of bytes that have not been verified.
// What cannot be read claims nothing, and verifying then says what is wrong with it.
func newFile(name string, data []byte) file {
	f := file{name: name, data: data}
	d := xml.NewDecoder(bytes.NewReader(data[:min(len(data), maxClaimBytes)]))
	for f.claimed.Territory == "" {
		token, err := d.Token()
		if err != nil {
			break
		}
		switch start, _ := token.(xml.StartElement); start.Name.Local {
		case "TSLSequenceNumber":
			_ = d.DecodeElement(&f.claimed.Sequence, &start)
		case "TSLType":
			_ = d.DecodeElement(&f.claimed.Type, &start)
		case "SchemeInformationURI":
			var links struct{ URI []string }
			_ = d.DecodeElement(&links, &start)
			f.links = links.URI
		case "SchemeTerritory":
			_ = d.DecodeElement(&f.claimed.Territory, &start)
		}
	}
	return f
}

// store writes a file that has verified, whole or not at all, unless a later edition is there.
func store(f file) (outcome string, err error) {
	held, err := readFile(f.name)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return "", err
	case bytes.Equal(held.data, f.data):
		return "unchanged", nil
	case held.claimed.Sequence > f.claimed.Sequence:
		return "", errOlder(f, held.claimed.Sequence)
	}
	temporary := f.name + "." + rand.Text() + ".tmp"
	out, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return "", err
	}
	defer os.Remove(temporary)
	_, err = out.Write(f.data)
	if err := errors.Join(err, out.Sync(), out.Close()); err != nil {
		return "", err
	}
	return "updated", os.Rename(temporary, f.name)
}

func errOlder(f file, known int64) error {
	return refuse(f.name, "the server sent edition %d, which is older than edition %d", f.claimed.Sequence, known)
}
