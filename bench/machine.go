package main

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"time"
)

// stamp records when, where and on what r was measured.
func (r *report) stamp(quick bool) {
	date := time.Now().UTC().Format(time.DateOnly)
	if quick {
		date += ", **quick run**"
	}
	software := "xmlcsr"
	if out, err := exec.Command("git", "-C", root, "rev-parse", "--short", "HEAD").Output(); err == nil {
		software += " " + strings.TrimSpace(string(out))
	}
	software += ", " + runtime.Version() + ", " + goxmldsigVersion()
	if out, err := exec.Command("xmlsec1", "--version").Output(); err == nil {
		software += ", " + strings.TrimSpace(string(out))
	}
	r.conditions = date + "; " + hardware() + "; " + software
}

// hardware describes the machine, as far as Linux's /proc does.
func hardware() string {
	find := func(file, pattern string) string {
		text, _ := os.ReadFile(file)
		if m := regexp.MustCompile("(?m)" + pattern).FindSubmatch(text); m != nil {
			return string(m[1])
		}
		return ""
	}
	var parts []string
	if model := find("/proc/cpuinfo", `^model name\s*: (.*)$`); model != "" {
		parts = append(parts, model)
	}
	parts = append(parts, fmt.Sprintf("%d cores", runtime.GOMAXPROCS(0)))
	if find("/proc/cpuinfo", `\b(sha_ni|sha2)\b`) != "" {
		parts = append(parts, "SHA instructions")
	}
	if kib, err := strconv.ParseInt(find("/proc/meminfo", `^MemTotal:\s*(\d+)`), 10, 64); err == nil {
		parts = append(parts, size(kib*1024))
	}
	return strings.Join(append(parts, runtime.GOOS+"/"+runtime.GOARCH), ", ")
}

func goxmldsigVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, dep := range info.Deps {
			if dep.Path == "github.com/russellhaering/goxmldsig" {
				return "goxmldsig " + dep.Version
			}
		}
	}
	return "goxmldsig"
}
