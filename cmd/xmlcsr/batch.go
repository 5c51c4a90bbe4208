package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// A job is one file to sign or extend, and where the result goes.
type job struct{ input, output string }

// An outputPlan says where a command writes.
type outputPlan struct {
	command string // sign or extend
	// At most one of these is set.
	output, dir string
	inPlace     bool
	// The policy and the other inputs are not to be overwritten.
	policy string
	spared []string
}

func (o *outputPlan) isBatch() bool { return o.dir != "" || o.inPlace }

// planOutputs says where each file goes, and refuses a plan in which anything would be lost.
func (a *app) planOutputs(files []string, o *outputPlan) ([]job, error) {
	switch {
	case len(files) == 0:
		return nil, usage("%s takes at least one FILE", o.command).try("name a file, or - for standard input")
	case o.dir != "" && o.output != "":
		return nil, usage("--output and --out-dir cannot both be given")
	case o.inPlace && o.dir+o.output != "":
		return nil, usage("--in-place cannot stand beside --output or --out-dir")
	case o.isBatch():
		return a.planBatch(files, o)
	case len(files) > 1:
		return nil, usage("%s was given %d files, and has one output", o.command, len(files)).
			try("name a folder for them with --out-dir DIR")
	}
	err := errors.Join(a.refuseOverwrite(o.output, o.policy, o.spared...), a.claimStdin(files[0]))
	return []job{{files[0], o.output}}, err
}

func (a *app) planBatch(files []string, o *outputPlan) ([]job, error) {
	if slices.Contains(files, "-") {
		return nil, usage("standard input has no name to give its output").try(o.command + " it alone, with -o")
	}
	documents := indexFiles(files)
	writers := map[string]string{} // the input of each destination
	var jobs []job
	for _, file := range files {
		output := file
		if !o.inPlace {
			output = filepath.Join(o.dir, filepath.Base(file))
		}
		if isStdout(output) {
			return nil, usage("%s would be written to standard output", file).try("name another folder")
		}
		destination := destinationOf(output)
		if other, taken := writers[destination]; taken {
			return nil, usage("%s and %s would both be written to %s", other, file, output).
				try("rename one, or " + o.command + " them into different folders")
		}
		writers[destination] = file
		if input, found := documents.find(output); found && !o.inPlace {
			return nil, usage("the output would overwrite %s", input).
				try("name another folder; to " + o.command + " a file in place, name it in -o")
		}
		if err := a.refuseOverwrite(output, o.policy, o.spared...); err != nil {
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

// errUnchanged is how a conversion says that its output need not be written.
var errUnchanged = errors.New("the file is unchanged")

// convertAll does the jobs on all cores, and reports each failure in the order given. The folder may be "".
func (a *app) convertAll(verb, done string, jobs []job, dir string, work conversion) error {
	if err := os.MkdirAll(filepath.Clean(dir), 0o777); err != nil {
		return cannot("make the folder", dir, err)
	}
	p := startProgress(a.stderr, verb, len(jobs))
	defer p.stop()
	failed, unchanged := 0, 0
	inOrder(len(jobs), func(i int) error {
		defer p.fileDone()
		return a.writeOutput(jobs[i].output, func(w io.Writer) error { return a.readInto(w, jobs[i].input, work, p) })
	}, func(err error) {
		if errors.Is(err, errUnchanged) {
			unchanged++
		} else if err != nil {
			failed++
			a.status = max(a.status, statusOf(err))
			p.aside(func() { printProblems(a.stderr, "", problemsOf(err)) })
		}
	})
	p.stop()
	summary := fmt.Sprintf("%d files: %d %s, %d not %[3]s", len(jobs), len(jobs)-failed-unchanged, done, failed)
	if unchanged > 0 {
		summary += fmt.Sprintf(", %d needed nothing", unchanged)
	}
	out := &namedWriter{name: "standard output", w: a.stdout}
	if len(jobs) > 1 {
		printLine(out, "%s", summary)
	}
	return out.err
}
