package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/steledb/stele/internal/bucket"
)

// addFileAccess adds one folder. An empty value adds none, but still ends the
// default of allowing everything.
func addFileAccess(v *Values, folder string) error {
	if v.FileAccess == nil {
		v.FileAccess = []string{}
	}
	if folder != "" {
		v.FileAccess = append(v.FileAccess, folder)
	}
	return nil
}

func showFileAccess(v *Values) string {
	switch {
	case v.FileAccess == nil:
		return "any"
	case len(v.FileAccess) == 0:
		return "none"
	}
	return strings.Join(v.FileAccess, ", ")
}

// AllowFile returns an error that matches fs.ErrPermission unless path leads
// into a folder or a bucket of file_access. The error is the same whether or not the path
// exists, so that it tells nothing of what lies outside. v must be complete.
func (v *Values) AllowFile(path string) error {
	if v.FileAccess == nil {
		return nil
	}
	if bucket.IsURL(path) {
		if allowsURL(v.FileAccess, path) {
			return nil
		}
	} else if resolved, err := resolve(path); err == nil {
		for _, folder := range v.FileAccess {
			if inside, err := filepath.Rel(folder, resolved); err == nil && filepath.IsLocal(inside) {
				return nil
			}
		}
	}
	return fmt.Errorf("%w: %q is outside file_access (%s); add its folder when opening the database", fs.ErrPermission, path, showFileAccess(v))
}

func resolveAll(folders []string) ([]string, error) {
	if folders == nil {
		return nil, nil
	}
	resolved := make([]string, len(folders))
	for i, folder := range folders {
		if folder == "" {
			return nil, errors.New("file_access: a folder's name must not be empty")
		}
		var err error
		if bucket.IsURL(folder) {
			if resolved[i], err = bucketFolder(folder); err != nil {
				return nil, err
			}
		} else if resolved[i], err = resolve(folder); err != nil {
			return nil, fmt.Errorf("file_access: %w", err)
		}
	}
	return resolved, nil
}

// resolve returns where the operating system would arrive by path: absolute,
// without links or "..". Its last elements need not exist.
func resolve(path string) (string, error) {
	path, err := absolute(path)
	if err != nil {
		return "", err
	}
	for missing := ""; ; {
		resolved, err := filepath.EvalSymlinks(path)
		if err == nil {
			return filepath.Join(resolved, missing), nil
		}
		parent, name := filepath.Split(strings.TrimRight(path, string(filepath.Separator)))
		if !errors.Is(err, fs.ErrNotExist) || name == ".." || name == "" {
			return "", err
		}
		path, missing = parent, filepath.Join(name, missing)
	}
}

// absolute is filepath.Abs without its cleaning, which would take "link/.."
// for the link's own folder. Only Windows reads a path that way.
func absolute(path string) (string, error) {
	if runtime.GOOS == "windows" {
		return filepath.Abs(path)
	}
	if filepath.IsAbs(path) {
		return path, nil
	}
	dir, err := os.Getwd()
	return dir + string(filepath.Separator) + path, err
}
