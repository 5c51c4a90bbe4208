package main

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// A job is one file to sign, and where the result goes.
type job struct{ input, output string }

// planOutputs says where each file goes, and refuses a plan in which anything would be lost.
func (a *app) planOutputs(files []string, s *signFlags) ([]job, error) {
	switch {
	case len(files) == 0:
		return nil, usage("sign takes at least one FILE").try("name a file, or - for standard input")
	case s.outDir != "" && s.output != "":
		return nil, usage("--output and --out-dir cannot both be given")
	case s.outDir != "":
		return a.planFolder(files, s)
	case len(files) > 1:
		return nil, usage("sign was given %d files, and has one output", len(files)).
			try("name a folder for them with --out-dir DIR")
	}
	err := errors.Join(a.refuseOverwrite(s.output, s.policy, s.otherInputs()...), a.claimStdin(files[0]))
	return []job{{files[0], s.output}}, err
}

func (a *app) planFolder(files []string, s *signFlags) ([]job, error) {
	if slices.Contains(files, "-") {
		return nil, usage("standard input has no name to give its output in --out-dir").try("sign it alone, with -o")
	}
	documents := indexFiles(files)
	writers := map[string]string{} // the input of each destination
	var jobs []job
	for _, file := range files {
		output := filepath.Join(s.outDir, filepath.Base(file))
		if isStdout(output) {
			return nil, usage("%s would be written to standard output", file).try("name another folder")
		}
		destination := destinationOf(output)
		if other, taken := writers[destination]; taken {
			return nil, usage("%s and %s would both be written to %s", other, file, output).
				try("rename one, or sign them into different folders")
		}
		writers[destination] = file
		if input, found := documents.find(output); found {
			return nil, usage("the output would overwrite %s", input).
				try("name another folder; to sign a file in place, name it in -o")
		}
		if err := a.refuseOverwrite(output, s.policy, s.otherInputs()...); err != nil {
			return nil, err
		}
		jobs = append(jobs, job{file, output})
	}
	return jobs, nil
}

// destinationOf is the same for two paths that some file system could take for one file.
func destinationOf(output string) string {
	path, _ := followLinks(output)
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return strings.ToUpper(norm.NFD.String(path))
}

// A fileIndex finds a file by its identity, without comparing it with every other.
type fileIndex map[fileStamp][]namedFile

type fileStamp struct{ size, modified int64 }

type namedFile struct {
	name string
	info fs.FileInfo
}

func stampOf(info fs.FileInfo) fileStamp { return fileStamp{info.Size(), info.ModTime().UnixNano()} }

func indexFiles(names []string) fileIndex {
	index := fileIndex{}
	for _, name := range names {
		if info, err := os.Stat(name); err == nil {
			index[stampOf(info)] = append(index[stampOf(info)], namedFile{name, info})
		}
	}
	return index
}

// find returns the name under which the file at path was indexed.
func (index fileIndex) find(path string) (name string, found bool) {
	info, err := os.Stat(path)
	if err != nil {
		return "", false
	}
	for _, file := range index[stampOf(info)] {
		if os.SameFile(file.info, info) {
			return file.name, true
		}
	}
	return "", false
}

// signAll does the jobs on all cores, and reports each failure in the order given.
func (a *app) signAll(jobs []job, dir string, work conversion) error {
	if err := os.MkdirAll(filepath.Clean(dir), 0o777); err != nil {
		return cannot("make the folder", dir, err)
	}
	p := startProgress(a.stderr, "signing", len(jobs))
	defer p.stop()
	failed := 0
	inOrder(len(jobs), func(i int) error {
		defer p.fileDone()
		return a.writeOutput(jobs[i].output, func(w io.Writer) error { return a.readInto(w, jobs[i].input, work, p) })
	}, func(err error) {
		if err != nil {
			failed++
			a.status = max(a.status, statusOf(err))
			p.aside(func() { printProblems(a.stderr, "", problemsOf(err)) })
		}
	})
	p.stop()
	out := &namedWriter{name: "standard output", w: a.stdout}
	if len(jobs) > 1 {
		printLine(out, "%d files: %d signed, %d not signed", len(jobs), len(jobs)-failed, failed)
	}
	return out.err
}
