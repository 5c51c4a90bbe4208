package trustlist_test

import (
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/testenv/listtest"
	"github.com/xmlcsr/xmlcsr/trustlist"
)

// A site serves a list of lists, one pivot and two national lists, on loopback.
type site struct {
	world
	url, dir     string
	newer, state *testenv.Identity

	lock  sync.Mutex
	pages files
	asked []string
}

func newSite(t *testing.T) *site {
	s := &site{world: newWorld(t), newer: testenv.ID(t, "p256", "newer"), state: testenv.ID(t, "p256", "state")}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.url, s.dir = server.URL, filepath.Join(t.TempDir(), "lists")
	s.pages = files{
		"/eu/pivot.xml": s.edition(2).With("2090", "2005").SignedBy(t, s.operator),
		"/eu/lotl.xml":  s.edition(5).SignedBy(t, s.newer),
		"/yy":           s.granting("YY", 5).SignedBy(t, s.state),
		"/zz":           s.granting("ZZ", 5).SignedBy(t, s.state),
	}
	return s
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.asked = append(s.asked, r.URL.Path)
	if s.pages[r.URL.Path] == "" {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	_, _ = io.WriteString(w, string(s.pages[r.URL.Path]))
}

func (s *site) edition(sequence int) listtest.List {
	pointers := listtest.Pointer("EU", s.url+"/eu/lotl.xml", s.newer) +
		strings.Replace(listtest.Pointer("YY", s.url+"/pdf", s.state), "vnd.etsi.tsl+xml", "pdf", 1) +
		listtest.Pointer("YY", s.url+"/yy", s.state) + listtest.Pointer("ZZ", s.url+"/zz", s.state) +
		listtest.Pointer("../XX", s.url+"/xx", s.state)
	return listtest.New("EU", sequence, pointers).With("<URI>", "<URI>"+s.url+"/eu/pivot.xml</URI><URI>")
}

// download returns the outcomes, in the order of the files' names.
func (s *site) download() (string, error) {
	s.asked = nil
	var steps []string
	var last trustlist.Step
	err := trustlist.Download(s.Context(), s.operator.Certs(), s.dir, trustlist.DownloadOptions{
		URL: s.url + "/eu/lotl.xml",
		Progress: func(step trustlist.Step) {
			steps, last = append(steps, filepath.Base(step.File)+" "+step.Outcome), step
		},
	})
	if err == nil && (last.Done != len(steps) || last.Total != len(steps)) {
		s.Errorf("the last of %d steps is %+v", len(steps), last)
	}
	slices.Sort(steps)
	return strings.Join(steps, ", "), err
}

func (s *site) held() files {
	held := files{}
	entries, _ := os.ReadDir(s.dir) // A folder that is not there holds nothing.
	for _, entry := range entries {
		held[entry.Name()] = listtest.List(testenv.Read(s, filepath.Join(s.dir, entry.Name())))
	}
	return held
}

func TestDownloadThenLoad(t *testing.T) {
	s := newSite(t)
	for _, want := range []string{
		"YY.xml updated, ZZ.xml updated, list-of-lists.xml updated, pivot-2.xml updated",
		"YY.xml unchanged, ZZ.xml updated, list-of-lists.xml unchanged, pivot-2.xml unchanged",
	} {
		if got, err := s.download(); got != want || err != nil || len(s.asked) != 4 || s.held()["ZZ.xml"] != s.pages["/zz"] {
			t.Errorf("got %q, %v, by asking for %q; want %q", got, err, s.asked, want)
		}
		lists, err := trustlist.Load(s.operator.Certs(), s.dir)
		s.check(err)
		_, err = s.verify(lists, 2020)
		s.check(err)
		s.pages["/zz"] = s.granting("ZZ", 6).SignedBy(t, s.state)
	}
}

func TestDownloadCarriesOnPastOneState(t *testing.T) {
	s := newSite(t)
	_, err := s.download()
	s.check(err)
	good, sequence := s.pages["/yy"], 5
	for want, page := range map[string]listtest.List{
		"HTTP 503":                "",
		"changed":                 good.With("granted", "withdrawn"),
		"not trusted":             s.granting("YY", 6).SignedBy(t, s.signer),
		"older than edition 5":    s.granting("YY", 4).SignedBy(t, s.state),
		"stale":                   s.granting("YY", 6).With("2090", "2005").SignedBy(t, s.state),
		"not send the list of YY": s.pages["/zz"],
	} {
		sequence++
		s.pages["/yy"], s.pages["/zz"] = page, s.granting("ZZ", sequence).SignedBy(t, s.state)
		got, err := s.download()
		s.wantRefusal(want, err, "YY.xml", want)
		if held := s.held(); !strings.HasPrefix(got, "YY.xml failed, ZZ.xml updated") || held["YY.xml"] != good || len(held) != 4 {
			t.Errorf("%s: got %q, and %d files", want, got, len(held))
		}
	}
}

func TestDownloadOfAClosedList(t *testing.T) {
	s := newSite(t)
	closed := s.granting("YY", 6).With(nextUpdate, "").SignedBy(t, s.state)
	for _, step := range []struct{ served, held listtest.List }{{closed, ""}, {s.pages["/yy"], s.pages["/yy"]}, {closed, closed}} {
		s.pages["/yy"] = step.served
		if got, err := s.download(); err != nil || s.held()["YY.xml"] != step.held {
			t.Errorf("got %q, %v, and another file than was due", got, err)
		}
	}
}

func TestDownloadFollowsNothingUnverified(t *testing.T) {
	s := newSite(t)
	_, err := s.download()
	s.check(err)
	before := s.held()
	withoutPivot := s.edition(6).With("<URI>"+s.url+"/eu/pivot.xml</URI>", "")
	for _, c := range []struct {
		page listtest.List
		want string
	}{
		{"", "HTTP 503"},
		{s.pages["/zz"], "not send a list of lists"},
		{s.edition(6), "no signature"},
		{s.edition(6).SignedBy(t, s.state), "not trusted"},
		{withoutPivot.SignedBy(t, s.operator), "not trusted"},
		{s.edition(6).With("/eu/pivot.xml", "/elsewhere/pivot.xml"), "not beside it"},
		{s.edition(6).With("/eu/pivot.xml", "/eu/../pivot.xml"), "not beside it"},
		{s.edition(6).With("2090", "2005").SignedBy(t, s.newer), "stale"},
		{s.edition(6).With(nextUpdate, "").SignedBy(t, s.newer), "closed"},
		{s.edition(4).SignedBy(t, s.newer), "older than edition 5"},
		{s.edition(1).SignedBy(t, s.operator), "older than edition 2"},
	} {
		s.pages["/eu/lotl.xml"] = c.page
		_, err := s.download()
		s.wantRefusal(c.want, err, "list-of-lists.xml", c.want)
		strayed := slices.ContainsFunc(s.asked, func(path string) bool { return path != "/eu/lotl.xml" && path != "/eu/pivot.xml" })
		if strayed || !maps.Equal(s.held(), before) {
			t.Errorf("%s: asked for %q, or changed the folder", c.want, s.asked)
		}
	}
}

// A retired key signs a pivot of its own, with the number of the one that retired it.
func TestARetiredKeyCannotReplaceItsPivot(t *testing.T) {
	s := newSite(t)
	_, err := s.download()
	s.check(err)
	before := s.held()
	s.newer = testenv.ID(t, "p256", "thief")
	s.pages["/eu/pivot.xml"] = s.edition(2).SignedBy(t, s.operator)
	s.pages["/eu/lotl.xml"] = s.edition(6).SignedBy(t, s.newer)
	_, err = s.download()
	s.wantRefusal("downloading", err, "pivot-2.xml is refused")
	if !maps.Equal(s.held(), before) {
		t.Error("the folder has changed")
	}
	for _, name := range []string{"a.xml", "z.xml"} {
		_, err = s.load(files{
			"pivot-2.xml": before["pivot-2.xml"], name: s.pages["/eu/pivot.xml"],
			"list-of-lists.xml": s.pages["/eu/lotl.xml"], "ZZ.xml": s.pages["/zz"],
		})
		s.wantRefusal("loading "+name, err, "is refused")
	}
}
