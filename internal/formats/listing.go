package formats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/formats/input"
)

// A listed is a file with the names that it goes by.
type listed struct {
	input.File
	// id is the same however a location spells the file.
	id string
	// source is its $source_file_name.
	source string
	// relative is its path below the part of the location that is no glob.
	relative string
}

// list finds the files at the location, in order of their paths, and keeps those that opts choose.
func (f *Files) list(ctx context.Context, opts Options) (err error) {
	location, choice := splitDeepGlob(LocalPath(f.location), opts.Pattern)
	if bucket.IsURL(location) {
		f.files, err = f.listBucket(ctx, location, choice, opts)
	} else {
		f.files, err = listLocal(ctx, location, choice, opts.Allow)
	}
	// A pattern that rules out every file is more likely a slip than a wait for files to come.
	if err == nil && len(f.files) == 0 && !opts.OnlyNew && (!opts.MayBeEmpty || choice.refused > 0) {
		err = fmt.Errorf("no file matches %s", f.location)
		if opts.Pattern != "" {
			err = fmt.Errorf("%w with PATTERN %q", err, opts.Pattern)
		}
	}
	if err != nil {
		return err
	}
	if opts.OnlyNew && !opts.Loading {
		return errors.New("option ONLY_NEW_FILES is for COPY FROM; in a query, filter on $source_file_name")
	}
	seen := map[string]bool{}
	f.files = slices.DeleteFunc(f.files, func(file listed) bool {
		again := seen[file.id] // by a second link to it
		seen[file.id] = true
		return !opts.Shard.has(file.relative) || opts.OnlyNew && (again || opts.Loaded != nil && opts.Loaded(file.id))
	})
	return nil
}

// LocalPath returns location without the scheme file://.
func LocalPath(location string) string { return strings.TrimPrefix(location, "file://") }

const globBytes = "*?["

// A choice is what a file's path below a folder must match: PATTERN, and the location from its ** on.
type choice struct {
	pattern, deep string
	refused       int
}

// splitDeepGlob turns what location has from a ** on into a choice among the files below the rest.
func splitDeepGlob(location, pattern string) (string, *choice) {
	c := &choice{pattern: pattern}
	if at := strings.Index("/"+location, "/**"); at >= 0 {
		location, c.deep = cmp.Or(location[:at], "."), location[at:]
	}
	return location, c
}

func (c *choice) takes(relative string) bool {
	matches := func(glob string, match func(glob, name string) bool) bool {
		return glob == "" || match(glob, relative) || match(glob, path.Base(relative))
	}
	ok := matches(c.deep, matchGlob) && (matches(c.pattern, matchGlob) || matches(c.pattern, matchAcrossFolders))
	if !ok {
		c.refused++
	}
	return ok
}

// matchAcrossFolders is path.Match, in which * also passes over slashes, as in Firebolt's patterns.
func matchAcrossFolders(glob, name string) bool {
	return matchElement(strings.ReplaceAll(glob, "/", "\x00"), strings.ReplaceAll(name, "/", "\x00"))
}

// matchGlob is path.Match, in which an element ** stands for any number of folders.
func matchGlob(glob, name string) bool {
	globs, names := strings.Split(glob, "/"), strings.Split(name, "/")
	g, n := 0, 0
	afterStars, swallowed := -1, 0
	for n < len(names) {
		switch {
		case g < len(globs) && globs[g] == "**":
			g++
			afterStars, swallowed = g, n
		case g < len(globs) && matchElement(globs[g], names[n]):
			g, n = g+1, n+1
		case afterStars < 0:
			return false
		default:
			swallowed++
			g, n = afterStars, swallowed
		}
	}
	return g == len(globs)
}

func matchElement(glob, name string) bool {
	ok, _ := path.Match(glob, name)
	return ok
}

// isHidden knows the names of what tools leave beside data: .DS_Store, _SUCCESS.
func isHidden(name string) bool { return strings.IndexAny(name, "._") == 0 }
