package main

import (
	"debug/buildinfo"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// binary builds internal/peer as it is, and with only its import of goxmldsig changed to ours.
func (b *bench) binary() (*report, error) {
	overlay, err := b.swapImport()
	if err != nil {
		return nil, err
	}
	t := newTable("Built with", "Binary", "Ratio", "Stripped", "Ratio", "Modules")
	var theirs, theirsStripped series
	for _, variant := range []struct{ name, overlay string }{{"goxmldsig", ""}, {"xmlcsr", overlay}} {
		full, _, err := b.buildPeer("-overlay=" + variant.overlay)
		if err != nil {
			return nil, err
		}
		stripped, modules, err := b.buildPeer("-overlay="+variant.overlay, "-ldflags=-s -w")
		if err != nil {
			return nil, err
		}
		ours, oursStripped := series{float64(full)}, series{float64(stripped)}
		if theirs == nil {
			theirs, theirsStripped = ours, oursStripped
		}
		t.add(variant.name, size(full), ratio(ours, theirs), size(stripped), ratio(oursStripped, theirsStripped), whole(modules))
	}
	r := new(report)
	r.add("binary", t.String())
	return r, nil
}

// swapImport returns a file for go build's flag -overlay.
func (b *bench) swapImport() (string, error) {
	original, err := filepath.Abs("internal/peer/main.go")
	if err != nil {
		return "", err
	}
	source, err := os.ReadFile(original)
	if err != nil {
		return "", err
	}
	swapped := strings.Replace(string(source), `"github.com/russellhaering/goxmldsig"`, `"github.com/xmlcsr/xmlcsr/dsig"`, 1)
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {original: b.path("main.go")}})
	return b.path("overlay.json"), errors.Join(err,
		os.WriteFile(b.path("main.go"), []byte(swapped), 0o600), os.WriteFile(b.path("overlay.json"), overlay, 0o600))
}

// buildPeer returns the size of the binary, and how many modules are linked into it.
func (b *bench) buildPeer(flags ...string) (bytes, modules int64, err error) {
	out := b.path("peer")
	if err := b.must(append(append([]string{"go", "build", "-o", out}, flags...), "./internal/peer")...); err != nil {
		return 0, 0, err
	}
	file, err := os.Stat(out)
	if err != nil {
		return 0, 0, err
	}
	info, err := buildinfo.ReadFile(out)
	if err != nil {
		return 0, 0, err
	}
	return file.Size(), int64(len(info.Deps)), nil
}
