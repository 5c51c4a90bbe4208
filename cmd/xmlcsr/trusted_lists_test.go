package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/testenv/listtest"
	"github.com/xmlcsr/xmlcsr/keys"
)

// listFixtures adds journal.pem to the files of xadesFixtures in dir, and lists of their two CAs: granted.xml,
// and stale.xml. It returns the address of a server on loopback. Its /lotl.xml is a list of lists that points to
// the first, and its /down.xml also points to a list that cannot be had.
func listFixtures(t *testing.T, dir string) string {
	ca := func(name string) *testenv.Identity {
		roots, _, err := keys.ParseRoots(testenv.Read(t, filepath.Join(dir, name)))
		check(t, err)
		return &testenv.Identity{Cert: roots[0]}
	}
	journal := testenv.ID(t, "p256", "journal")
	_, cert := journal.Files(t, dir)
	check(t, os.Rename(cert, filepath.Join(dir, "journal.pem")))
	list := listtest.New("ZZ", 1, "",
		listtest.Service(ca("root.crt"), "CA/QC granted 2017"), listtest.Service(ca("tsa-root.crt"), "TSA/QTST granted 2017"))
	granted := list.SignedBy(t, journal)
	check(t, os.WriteFile(filepath.Join(dir, "granted.xml"), []byte(granted), 0o600))
	check(t, os.WriteFile(filepath.Join(dir, "stale.xml"), []byte(list.With("2090", "2018").SignedBy(t, journal)), 0o600))

	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	pointer := listtest.Pointer("ZZ", server.URL+"/zz", journal)
	for path, page := range map[string]listtest.List{
		"/zz":       granted,
		"/lotl.xml": listtest.New("EU", 1, pointer).SignedBy(t, journal),
		"/down.xml": listtest.New("EU", 2, listtest.Pointer("YY", server.URL+"/yy", journal)+pointer).SignedBy(t, journal),
	} {
		mux.HandleFunc(path, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, string(page)) })
	}
	return server.URL
}
