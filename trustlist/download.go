package trustlist

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/pki/fetch"
)

// EU is the address of the European Commission's list of lists.
const EU = "https://ec.europa.eu/tools/lotl/eu-lotl.xml"

const (
	downloadsAtOnce = 4
	downloadTimeout = 2 * time.Minute
)

// territoryCode is what a national list's file is named after.
var territoryCode = regexp.MustCompile(`^[A-Z]{2}$`)

// DownloadOptions are those of [Download].
type DownloadOptions struct {
	// URL is that of the list of lists. The default is [EU].
	URL string
	// Client may bring a proxy. The default is http.DefaultClient.
	Client *http.Client
	// Progress, if set, is called as each list is finished, never twice at once.
	Progress func(Step)
}

// A Step says what became of one list.
type Step struct {
	// File is the list's path. It is number Done of Total.
	File        string
	Done, Total int
	// Outcome is "updated", "unchanged" or "closed". It is "failed" if Err is set, and the file is then as it was.
	Outcome string
	Err     error
}

// Download brings the list of lists, its pivots and the national lists into the folder dir, for [Load] with the same
// signers. A file is replaced, whole, only by a list that verifies, is current and is no older. A closed list is
// written only over an earlier edition, so that Load refuses it.
//
// If the list of lists fails, nothing more is fetched. If national lists fail, the others are still brought, and the
// error joins theirs.
//
// It follows a pointer only once the list of lists has verified. The pivots are needed before that, so they are
// taken only from the folder of the URL itself.
func Download(ctx context.Context, signers []*x509.Certificate, dir string, opts DownloadOptions) error {
	if err := checkSigners(signers); err != nil {
		return err
	}
	d := &download{DownloadOptions: opts, ctx: ctx, dir: dir}
	d.URL = cmp.Or(d.URL, EU)
	root, err := d.fetchRoot(signers)
	if err != nil {
		return err
	}
	pointers := root.listOfLists.nationalPointers()
	d.total = len(root.editions) + len(pointers)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, f := range root.editions { // Each may need those before it.
		outcome, err := store(f)
		if d.report(f.name, outcome, err) != nil {
			return err
		}
	}
	errs := make([]error, len(pointers))
	inParallel(len(pointers), downloadsAtOnce, func(i int) {
		name := filepath.Join(dir, string(pointers[i].territory)+".xml")
		outcome, err := d.update(name, pointers[i], root)
		errs[i] = d.report(name, outcome, err)
	})
	return cmp.Or(ctx.Err(), errors.Join(errs...))
}

// A download is one call of Download.
type download struct {
	DownloadOptions
	ctx context.Context
	dir string

	lock        sync.Mutex
	done, total int
}

// report returns err.
func (d *download) report(name, outcome string, err error) error {
	d.lock.Lock()
	defer d.lock.Unlock()
	d.done++
	if err != nil {
		outcome = "failed"
	}
	if d.Progress != nil {
		d.Progress(Step{File: name, Done: d.done, Total: d.total, Outcome: outcome, Err: err})
	}
	return err
}

func (d *download) fetch(name, address string) (file, error) {
	request := fetch.Request{Client: d.Client, URL: address, Timeout: downloadTimeout, MaxBytes: maxBytes, Redirects: true}
	data, err := request.Do(d.ctx)
	if err != nil {
		return file{}, fmt.Errorf("cannot download %s: %w", name, err)
	}
	return newFile(name, data), nil
}

// update brings one national list.
func (d *download) update(name string, p pointer, r root) (outcome string, err error) {
	f, err := d.fetch(name, string(p.location))
	if err != nil {
		return "", err
	}
	if f.claimed.Type != p.listType || f.claimed.Territory != p.territory {
		return "", refuse(name, "the server did not send the list of %s", p.territory)
	}
	l, err := f.open(r.signersFor(p.territory))
	if err != nil {
		return "", err
	}
	if !l.isClosed() {
		if err := l.expiry.Check(time.Now()); err != nil {
			return "", err
		}
		return store(f)
	}
	if _, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) {
		return "closed", nil
	}
	_, err = store(f)
	return "closed", err
}

// nationalPointers returns the first pointer for each territory.
func (l *list) nationalPointers() (pointers []pointer) {
	for _, p := range l.pointers {
		isSame := func(other pointer) bool { return other.territory == p.territory }
		if p.listType == typeNational && territoryCode.MatchString(string(p.territory)) &&
			!slices.ContainsFunc(pointers, isSame) {
			pointers = append(pointers, p)
		}
	}
	return pointers
}
