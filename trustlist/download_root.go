package trustlist

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// maxPivots bounds what a list that has not verified can ask for.
const maxPivots = 64

// fetchRoot verifies the list of lists as Load will: with the pivots that the folder has, and with the new ones.
func (d *download) fetchRoot(pins []*x509.Certificate) (root, error) {
	newest, err := d.fetch(filepath.Join(d.dir, "list-of-lists.xml"), d.URL)
	if err != nil {
		return root{}, err
	}
	if newest.claimed.Type != typeListOfLists {
		return root{}, refuse(newest.name, "the server did not send a list of lists")
	}
	pivots, err := d.fetchPivots(newest)
	if err != nil {
		return root{}, err
	}
	editions, _ := partition(append(pivots, newest))
	if last := editions[len(editions)-1]; last.name != newest.name {
		return root{}, errOlder(newest, last.claimed.Sequence)
	}
	r, err := followPivots(pins, editions)
	if err != nil {
		return root{}, err
	}
	if err := checkUsable([]*list{r.listOfLists}); err != nil {
		return root{}, err
	}
	return r, r.listOfLists.expiry.Check(time.Now())
}

// fetchPivots returns the pivots in the folder, and those that newest names ahead of the Official Journal's notice.
func (d *download) fetchPivots(newest file) ([]file, error) {
	pivots, err := d.heldPivots()
	if err != nil {
		return nil, err
	}
	base, err := url.Parse(d.URL)
	if err != nil {
		return nil, err
	}
	for _, link := range newest.links[:min(len(newest.links), maxPivots)] {
		link = strings.TrimSpace(link)
		if !strings.HasSuffix(link, ".xml") {
			break
		}
		if link != base.ResolveReference(&url.URL{Path: path.Base(link)}).String() {
			return nil, refuse(newest.name, "its pivot %.200q is not beside it on the server", link)
		}
		f, err := d.fetch("a pivot", link)
		if err != nil {
			return nil, err
		}
		f.name = filepath.Join(d.dir, fmt.Sprintf("pivot-%d.xml", f.claimed.Sequence))
		if !slices.ContainsFunc(pivots, func(known file) bool { return bytes.Equal(known.data, f.data) }) {
			pivots = append(pivots, f)
		}
	}
	return pivots, nil
}

// heldPivots are kept in the chain so that a server cannot bring back a retired key by leaving one out.
func (d *download) heldPivots() ([]file, error) {
	names, err := namesAt(d.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return readPaths(slices.DeleteFunc(names, func(name string) bool {
		return !strings.HasPrefix(filepath.Base(name), "pivot-")
	}))
}
