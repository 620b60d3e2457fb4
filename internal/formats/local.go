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

// list returns the files that location names, in order of their paths.
func list(ctx context.Context, location string, opts Options) ([]input.File, error) {
	if scheme, _, ok := strings.Cut(location, "://"); ok && !strings.ContainsAny(scheme, `/\`) {
		return nil, fmt.Errorf("cannot read %s: only local files are supported; download it first", location)
	}
	l := localLister{pattern: opts.Pattern, allow: opts.Allow}
	err := l.addLocation(ctx, location)
	if err == nil && len(l.files) == 0 {
		err = fmt.Errorf("no file matches %s", location)
		if opts.Pattern != "" {
			err = fmt.Errorf("%w with PATTERN %q", err, opts.Pattern)
		}
	}
	if err != nil {
		// Whether a place that is off limits exists is not for the caller to learn.
		if _, refusal := l.resolve(location); refusal != nil {
			return nil, refusal
		}
		return nil, err
	}
	return l.files, nil
}

type localLister struct {
	pattern string
	allow   func(path string) error
	files   []input.File
}

func (l *localLister) addLocation(ctx context.Context, location string) error {
	// A name such as "report[1].csv" is a file before it is a glob.
	if _, err := os.Stat(location); err == nil || !strings.ContainsAny(location, "*?[") {
		return l.add(ctx, location, filepath.Base(location), nil)
	}
	if strings.Contains(location, "**") {
		return fmt.Errorf("%s: ** is not supported; name the folder, which is read with its subfolders, and set PATTERN", location)
	}
	matches, err := filepath.Glob(location)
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
	case !l.matches(relative):
		return nil
	}
	if _, refusal := l.resolve(name); refusal != nil {
		return refusal
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s: no such file or folder: %w", name, fs.ErrNotExist)
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file; save its contents to one first", name)
	}
	open := func(context.Context) (input.Handle, error) { return l.open(name, info) }
	l.files = append(l.files, input.File{Name: name, Size: info.Size(), Open: open})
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

// isHidden knows the names of what tools leave beside data: .DS_Store, _SUCCESS.
func isHidden(name string) bool { return name[0] == '.' || name[0] == '_' }

func (l *localLister) matches(relative string) bool {
	whole, _ := path.Match(l.pattern, relative)
	base, _ := path.Match(l.pattern, path.Base(relative))
	return l.pattern == "" || whole || base
}

// resolve returns where name really leads, if that is allowed.
func (l *localLister) resolve(name string) (string, error) {
	if l.allow == nil {
		return name, nil
	}
	if target, err := filepath.EvalSymlinks(name); err == nil {
		name = target
	}
	name, err := filepath.Abs(name)
	if err != nil {
		return "", err
	}
	if target, err := filepath.EvalSymlinks(name); err == nil {
		name = target // the working folder may itself be a link
	}
	return name, l.allow(name)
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
		err = fmt.Errorf("%s changed while it was being read; run the statement again", name)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
