package formats

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/formats/input"
)

// A remote is what Files in a bucket hold until they are closed.
type remote struct {
	bucket  bucket.Bucket
	fetcher *input.Fetcher
	blocks  blockCache
}

func (r *remote) close() {
	r.fetcher.Close()
	r.bucket.Close()
	if r.blocks.budget != nil {
		r.blocks.budget.Close()
	}
}

// listBucket returns the objects that location names, as listLocal does for files.
func (f *Files) listBucket(ctx context.Context, location string, choice *choice, opts Options) ([]listed, error) {
	u, err := bucket.ParseURL(location)
	if err != nil {
		return nil, err
	}
	access, root := Access{opts.Allow, opts.Keys, opts.Buckets}, u
	if at := strings.IndexAny(u.Key, globBytes); at >= 0 {
		root.Key = u.Key[:strings.LastIndexByte(u.Key[:at], '/')+1]
	}
	if err := access.allow(root.String()); err != nil {
		return nil, err
	}
	client, err := access.connect(ctx, u)
	if err != nil {
		return nil, err
	}
	f.remote = &remote{bucket: client, fetcher: input.NewFetcher(ctx)}
	objects, err := findObjects(ctx, client, u.Key, choice)
	if err != nil {
		return nil, err
	}
	files := make([]listed, len(objects))
	for i, object := range objects {
		u.Key = object.Key
		if err := access.allow(u.String()); err != nil {
			return nil, err
		}
		relative := strings.TrimPrefix(object.Key[len(root.Key):], "/")
		if relative == "" {
			relative = path.Base(object.Key)
		}
		files[i] = listed{File: f.remote.file(u.String(), object), id: u.String(), source: object.Key, relative: relative}
	}
	return files, nil
}

// findObjects returns the object called key, or else those in the folders and objects that it matches as a glob.
func findObjects(ctx context.Context, client bucket.Bucket, key string, choice *choice) ([]bucket.Object, error) {
	prefix := key
	if at := strings.IndexAny(key, globBytes); at >= 0 {
		if _, err := path.Match(key, ""); err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		prefix = key[:at]
	} else if key != "" && !strings.HasSuffix(key, "/") {
		// Keys that may read an object need not be allowed to list, nor the other way round.
		object, err := client.Stat(ctx, key)
		switch {
		case err == nil && choice.takes(path.Base(key)):
			object.Key = key
			return []bucket.Object{object}, nil
		case err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission):
			return nil, err
		}
		prefix += "/"
	}
	page, err := bucket.ListAll(ctx, client, bucket.Query{Prefix: prefix})
	if err != nil {
		return nil, err
	}
	// A name such as "report[1].csv" is an object before it is a glob.
	if at := slices.IndexFunc(page.Objects, func(o bucket.Object) bool { return o.Key == key }); at >= 0 && !strings.HasSuffix(key, "/") {
		return page.Objects[at : at+1], nil
	}
	var globs []string
	if key != "" {
		globs = strings.Split(strings.TrimSuffix(key, "/"), "/")
	}
	return slices.DeleteFunc(page.Objects, func(o bucket.Object) bool {
		relative, ok := below(globs, o.Key)
		return !ok || !choice.takes(relative)
	}), nil
}

// below returns key's path below the folder that globs match, or its name if they match it whole.
// It reports false for any other key, one that is hidden, and one that only marks a folder.
func below(globs []string, key string) (relative string, ok bool) {
	names := strings.Split(key, "/")
	if len(names) < len(globs) || strings.HasSuffix(key, "/") || strings.HasSuffix(key, "_$folder$") {
		return "", false
	}
	for i, glob := range globs {
		if glob != names[i] && (!matchElement(glob, names[i]) || isHidden(names[i]) && !isHidden(glob)) {
			return "", false
		}
	}
	rest := names[len(globs):]
	if len(rest) == 0 {
		return path.Base(key), true
	}
	return strings.Join(rest, "/"), !slices.ContainsFunc(rest, isHidden)
}

// file returns the way to an object's bytes, but for Open, which needs to know the files after it.
func (r *remote) file(name string, object bucket.Object) input.File {
	read := func(ctx context.Context, dst []byte, offset int64) error {
		err := r.bucket.ReadAt(ctx, object.Key, object.ETag, dst, offset)
		if errors.Is(err, bucket.ErrCondition) || errors.Is(err, fs.ErrNotExist) {
			return errChanged(name)
		}
		if errors.Is(err, io.EOF) {
			return fmt.Errorf("the connection was cut: %s", err.Error()) // which must not pass for the file's end
		}
		return err
	}
	fetch := func(dst []byte, offset int64) *input.Fetch { return r.fetcher.Start(read, dst, offset) }
	return input.File{Name: name, Size: object.Size, Fetch: fetch}
}

func errChanged(name string) error {
	return fmt.Errorf("%s changed while it was being read; run the statement again", name)
}

// isRemoteParquet spares a request for the start of each file that is said or
// named to be Parquet. Its footer shows if it is not.
func isRemoteParquet(files []input.File, stated Type) bool {
	return !slices.ContainsFunc(files, func(f input.File) bool {
		return f.Fetch == nil || stated != Parquet && (stated != Auto || !strings.HasSuffix(f.Name, ".parquet"))
	})
}
