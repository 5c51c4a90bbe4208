package main

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
)

// safe sets the safe ways to read the statement beside plain verifying, and that beside SHA-256 alone.
func (b *bench) safe() (*report, error) {
	if err := b.prepareCommands(); err != nil {
		return nil, err
	}
	if err := b.needDisk(5 * b.large); err != nil {
		return nil, err
	}
	doc, err := statementOf(b.large)
	if err != nil {
		return nil, err
	}
	authority, authorityCert, err := b.startAuthority()
	if err != nil {
		return nil, err
	}
	defer authority.Close()
	signed, stamped := b.path(signedFile), b.path("stamped.xml")
	sign := append(b.xmlcsrSign(standardMode), b.path(plainFile), "-o")
	err = errors.Join(doc.write(b.path(plainFile)),
		b.must(slices.Concat(sign, []string{signed})...),
		b.must(slices.Concat(sign, []string{stamped, "--xades", "T", "--tsa", authority.URL, "--tsa-ca", authorityCert})...))
	if err != nil {
		return nil, err
	}

	ours := func(verb string, args ...string) *command {
		return &command{args: append([]string{b.program("xmlcsr"), verb, "--cert", b.id.certFile}, args...)}
	}
	plain, hash := ours("verify", signed), &command{args: []string{"openssl", "dgst", "-sha256", signed}}
	rows := []struct {
		name string
		*command
	}{
		{"SHA-256 alone", hash},
		{"`verify`", plain},
		{"`verify --require //Ntry`", ours("verify", "--require", "//Ntry", signed)},
		{"`open -o /dev/null`", ours("open", "-o", os.DevNull, signed)},
		{"`open -o FILE`", ours("open", "-o", b.path("opened.xml"), signed)},
		{"`verify --xades B`", ours("verify", "--xades", "B", stamped)},
		{"`verify --xades T`", ours("verify", "--xades", "T", "--tsa-ca", authorityCert, stamped)},
	}
	for range b.runs {
		for _, row := range rows {
			if err := errors.Join(os.RemoveAll(b.path("opened.xml")), b.measure(row.command)); err != nil {
				return nil, err
			}
		}
	}
	t := newTable(size(b.large), "Time", "CPU", "Memory", "Against `verify`", "Against SHA-256")
	for _, row := range rows {
		t.add(row.name, row.seconds.time(), duration(row.cpu.median()), size(row.peak),
			ratio(row.seconds, plain.seconds), ratio(row.seconds, hash.seconds))
	}
	r := new(report)
	r.add("safe", t.String())
	return r, nil
}

// startAuthority serves OpenSSL's timestamp authority on loopback, one request at a time, and returns its certificate's file.
func (b *bench) startAuthority() (*httptest.Server, string, error) {
	cert, config, query, reply := b.path("tsa.crt"), b.path("tsa.cnf"), b.path("query"), b.path("reply")
	settings := "[tsa]\ndefault_tsa = tsa\nsigner_digest = sha256\ndigests = sha256\ness_cert_id_alg = sha256\n" +
		"default_policy = 1.2.3\nserial = " + b.path("serial") + "\n"
	err := errors.Join(os.WriteFile(config, []byte(settings), 0o600),
		b.must("openssl", "req", "-x509", "-key", b.id.keyFile, "-subj", "/CN=authority", "-out", cert,
			"-addext", "extendedKeyUsage=critical,timeStamping"))
	if err != nil {
		return nil, "", err
	}
	answer := func(r *http.Request) ([]byte, error) {
		request, err := io.ReadAll(r.Body)
		err = errors.Join(err, os.WriteFile(query, request, 0o600), b.must("openssl", "ts", "-reply", "-config", config,
			"-signer", cert, "-inkey", b.id.keyFile, "-queryfile", query, "-out", reply))
		if err != nil {
			return nil, err
		}
		return os.ReadFile(reply)
	}
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		response, err := answer(r)
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "application/timestamp-reply")
		_, _ = w.Write(response) // the signer reports a failure
	})), cert, nil
}
