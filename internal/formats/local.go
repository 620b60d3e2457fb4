package formats

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/steledb/stele/internal/formats/input"
)

// listLocal returns the files that location names, in order of their paths.
func listLocal(ctx context.Context, location string, choice *choice, allow func(string) error) ([]listed, error) {
	l := localLister{choice: choice, access: Access{Allow: allow}, root: location}
	err := l.addLocation(ctx, location)
	if err != nil || len(l.files) == 0 {
		// Whether a place that is off limits exists is not for the caller to learn.
		if _, refusal := l.resolve(location); refusal != nil {
			return nil, refusal
		}
	}
	return l.files, err
}

type localLister struct {
	choice *choice
	access Access
	root   string // the part of the location that is no glob
	files  []listed
}

func (l *localLister) addLocation(ctx context.Context, location string) error {
	// A name such as "report[1].csv" is a file before it is a glob.
	if _, err := os.Stat(location); err == nil || !strings.ContainsAny(location, globBytes) {
		return l.add(ctx, location, filepath.Base(location), nil)
	}
	l.root = filepath.Dir(location[:strings.IndexAny(location, globBytes)+1])
	matches, err := filepath.Glob(strings.TrimRight(location, "/"))
	if err != nil {
		return fmt.Errorf("%s: %w", location, err)
	}
	for _, match := range matches {
		if base := filepath.Base(match); !isHidden(base) || isHidden(filepath.Base(location)) {
			if err := l.add(ctx, match, base, nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// add lists a file, or all below a folder. PATTERN sees it as relative, and
// parents are the folders walked to reach it.
func (l *localLister) add(ctx context.Context, name, relative string, parents []fs.FileInfo) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	info, err := os.Stat(name)
	switch {
	case err == nil && info.IsDir():
		return l.addFolder(ctx, name, relative, append(parents, info))
	case !l.choice.takes(relative):
		return nil
	}
	target, refusal := l.resolve(name)
	switch {
	case refusal != nil:
		return refusal
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s: no such file or folder: %w", name, fs.ErrNotExist)
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file; save its contents to one first", name)
	}
	open := func(context.Context) (input.Handle, error) { return l.open(name, info) }
	below, err := filepath.Rel(l.root, name)
	if err != nil || below == "." {
		below = filepath.Base(name)
	}
	file := input.File{Name: name, Size: info.Size(), Open: open}
	l.files = append(l.files, listed{File: file, id: target, source: strings.ToValidUTF8(name, "\ufffd"), relative: filepath.ToSlash(below)})
	return nil
}

func (l *localLister) addFolder(ctx context.Context, name, relative string, folders []fs.FileInfo) error {
	self, parents := folders[len(folders)-1], folders[:len(folders)-1]
	for _, parent := range parents {
		if os.SameFile(parent, self) {
			return nil // a link back up, to files that are listed anyway
		}
	}
	if len(parents) == 0 {
		relative = ""
	}
	if _, err := l.resolve(name); err != nil {
		return err
	}
	entries, err := os.ReadDir(name)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if isHidden(entry.Name()) {
			continue
		}
		if err := l.add(ctx, filepath.Join(name, entry.Name()), path.Join(relative, entry.Name()), folders); err != nil {
			return err
		}
	}
	return nil
}

// resolve returns where name really leads, if that is allowed.
func (l *localLister) resolve(name string) (string, error) {
	target, err := realPath(name)
	if err != nil {
		return "", err
	}
	return target, l.access.allow(target)
}

// realPath returns the absolute path, without links, to which name leads. Its last element need not exist.
func realPath(name string) (string, error) {
	if target, err := filepath.EvalSymlinks(name); err == nil {
		name = target
	} else if folder, base := filepath.Split(name); folder != "" {
		if target, err := filepath.EvalSymlinks(folder); err == nil {
			name = filepath.Join(target, base)
		}
	}
	if filepath.IsAbs(name) {
		return filepath.Clean(name), nil
	}
	// The working folder may itself be reached by a link.
	folder, err := os.Getwd()
	if err == nil {
		folder, err = filepath.EvalSymlinks(folder)
	}
	if err != nil || filepath.VolumeName(name) != "" || name != "" && os.IsPathSeparator(name[0]) {
		return filepath.Abs(name)
	}
	return filepath.Join(folder, name), nil
}

func (l *localLister) open(name string, listed fs.FileInfo) (input.Handle, error) {
	target, err := l.resolve(name)
	if err != nil {
		return nil, err
	}
	file, err := os.Open(target)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil && (info.Size() != listed.Size() || !info.ModTime().Equal(listed.ModTime())) {
		err = errChanged(name)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
