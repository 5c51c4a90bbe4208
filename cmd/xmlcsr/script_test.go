package main

import (
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/pflag"
	"software.sslmate.com/src/go-pkcs12"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func TestMain(m *testing.M) {
	// Under -race, each of some hundred processes would otherwise wait a second as it exits.
	os.Setenv("GORACE", "atexit_sleep_ms=0")
	testscript.Main(m, map[string]func(){"xmlcsr": main})
}

const certificate = `<Certificate issued="2026-03-01T09:30:00Z" xmlns:unit="urn:unit">
  <Title>Gauge block</Title>
  <Measurements key="m">20.1 C</Measurements>
  <Results ID="results">2.41 dB</Results>
</Certificate>
`

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fixtures returns a folder of what every script starts with: doc.xml, and NAME.key with NAME.crt.
func fixtures(t *testing.T) string {
	dir := t.TempDir()
	write := func(name string, data []byte) { check(t, os.WriteFile(filepath.Join(dir, name), data, 0o600)) }
	ca := testenv.Issue(t, "p256", "ca", nil, testenv.AsCA)
	middle := testenv.Issue(t, "p256", "middle", ca, testenv.AsCA)
	ids := map[string]*testenv.Identity{
		"lab": testenv.ID(t, "p256", "lab"), "analyst": testenv.ID(t, "ed25519", "analyst"),
		"rsa": testenv.ID(t, "rsa", "rsa"), "weak": testenv.ID(t, "rsa1024", "weak"),
		"ca": ca, "middle": middle, "leaf": testenv.Issue(t, "p256", "leaf", middle, nil),
		"old": testenv.Issue(t, "p256", "old", nil, func(c *x509.Certificate) {
			c.NotAfter = time.Date(2010, 1, 1, 0, 0, 0, 0, time.UTC)
		}),
		"sly": testenv.Issue(t, "p256", "sly", nil, func(c *x509.Certificate) { c.Subject.CommonName = "a\x1b[2J\u202e\u009b\x7fz" }),
	}
	for name, id := range ids {
		key, err := x509.MarshalPKCS8PrivateKey(id.Key)
		check(t, err)
		write(name+".key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
		write(name+".crt", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: id.Cert.Raw}))
		write(name+".pub", pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: id.Cert.RawSubjectPublicKeyInfo}))
	}
	p12, err := pkcs12.Modern.WithRand(rand.Reader).Encode(ids["leaf"].Key, ids["leaf"].Cert, nil, "sésame ")
	check(t, err)
	write("leaf.p12", p12)
	write("password-utf16", []byte("\xff\xfes\x00\xe9\x00s\x00a\x00m\x00e\x00 \x00\r\x00\n\x00"))
	write("password-bom", []byte("\ufeffsésame \r\nsecond line\r\n"))
	write("doc.xml", []byte(certificate))
	write("der.xml", signedInDER(t, ids["lab"]))
	return dir
}

func TestScripts(t *testing.T) {
	dir := fixtures(t)
	server := xadesFixtures(t, dir)
	lists := listFixtures(t, dir)
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("SERVER", server)
			env.Setenv("LISTS", lists)
			return os.CopyFS(env.WorkDir, os.DirFS(dir))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits, "edit": edit, "mode": mode, "follow": follow,
		},
	})
}

// exits STATUS PROGRAM ARG... runs a program, and wants that exit status.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	status := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

// edit FROM TO OLD NEW copies a file with the first OLD, which must be there, replaced.
func edit(ts *testscript.TestScript, _ bool, args []string) {
	text := ts.ReadFile(args[0])
	if !strings.Contains(text, args[2]) {
		ts.Fatalf("%s has no %q", args[0], args[2])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(strings.Replace(text, args[2], args[3], 1)), 0o600))
}

// mode FILE WANT checks a file's own mode, as ls prints it.
func mode(ts *testscript.TestScript, _ bool, args []string) {
	info, err := os.Lstat(ts.MkAbs(args[0]))
	ts.Check(err)
	if got := info.Mode().String(); !strings.HasPrefix(got, args[1]) {
		ts.Fatalf("%s has mode %s, want %s", args[0], got, args[1])
	}
}

func TestEveryFlagIsScripted(t *testing.T) {
	names, err := filepath.Glob("testdata/*.txtar")
	check(t, err)
	var scripts []byte
	for _, name := range names {
		scripts = append(scripts, testenv.Read(t, name)...)
	}
	shared := unsortedFlags()
	new(trustFlags).register(shared)
	for _, cmd := range new(app).rootCommand().Commands() {
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			command := cmd.Name()
			// These three run the same code for a flag of trustFlags.
			if three := "(open|verify|inspect)"; strings.Contains(three, command) && shared.Lookup(f.Name) != nil {
				command = three
			}
			if !regexp.MustCompile(`(?m)xmlcsr ` + command + ` .*--` + f.Name + `( |$)`).Match(scripts) {
				t.Errorf("no script runs %s --%s", command, f.Name)
			}
		})
	}
}

func TestEveryLimitHasItsName(t *testing.T) {
	for field := range reflect.TypeFor[dsig.Limits]().Fields() {
		var limits dsig.Limits
		check(t, setLimit(&limits, field.Name+"=3KiB"))
		if got := reflect.ValueOf(limits).FieldByName(field.Name).Int(); got != 3072 {
			t.Errorf("--limit %s=3KiB set that field to %d", field.Name, got)
		}
	}
}
