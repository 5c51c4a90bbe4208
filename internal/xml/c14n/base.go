package c14n

import "strings"

// A uri is split as in RFC 3986 §3; each part keeps its delimiter, so that an
// empty one differs from an absent one. The fragment plays no part in xml:base.
type uri struct{ scheme, authority, path, query string }

func splitURI(s string) (u uri) {
	s, _, _ = strings.Cut(s, "#")
	if i := strings.IndexByte(s, '?'); i >= 0 {
		u.query = s[i:]
		s = s[:i]
	}
	if i := strings.IndexAny(s, ":/"); i > 0 && s[i] == ':' {
		u.scheme = s[:i+1]
		s = s[i+1:]
	}
	if rest, ok := strings.CutPrefix(s, "//"); ok {
		host, _, _ := strings.Cut(rest, "/")
		u.authority = s[:2+len(host)]
		s = rest[len(host):]
	}
	u.path = s
	return u
}

// joinURI is join-URI-References of Canonical XML 1.1 §2.4: RFC 3986 §5.2, for
// a base that may itself be relative.
func joinURI(base, reference string) string {
	b, r := splitURI(base), splitURI(reference)
	if b.path == ".." || strings.HasSuffix(b.path, "/..") {
		b.path += "/"
	}
	switch {
	case r.scheme != "":
		return r.scheme + r.authority + removeDots(r.path) + r.query
	case r.authority != "":
		return b.scheme + r.authority + removeDots(r.path) + r.query
	case r.path == "" && r.query == "":
		return b.scheme + b.authority + b.path + b.query
	case r.path == "":
		return b.scheme + b.authority + b.path + r.query
	case r.path[0] == '/':
	case b.authority != "" && b.path == "":
		r.path = "/" + r.path
	default:
		r.path = b.path[:strings.LastIndexByte(b.path, '/')+1] + r.path
	}
	return b.scheme + b.authority + removeDots(r.path) + r.query
}

// removeDots keeps a relative path's leading ".." and folds runs of slashes.
func removeDots(path string) string {
	var kept []string
	absolute := strings.HasPrefix(path, "/")
	folder := false
	for segment := range strings.SplitSeq(path, "/") {
		folder = segment == "" || segment == "." || segment == ".."
		switch {
		case !folder:
			kept = append(kept, segment)
		case segment != "..":
		case len(kept) > 0 && kept[len(kept)-1] != "..":
			kept = kept[:len(kept)-1]
		case !absolute:
			kept = append(kept, segment)
		}
	}
	path = strings.Join(kept, "/")
	if folder && path != "" {
		path += "/"
	}
	if absolute {
		return "/" + path
	}
	return path
}
