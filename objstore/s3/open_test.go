package s3_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/s3test"
)

func openError(t *testing.T, location string, options stele.Options) error {
	db, err := stele.Open(t.Context(), location, options)
	if err == nil {
		check(t, db.Close())
	}
	return err
}

func TestEachFailureToOpenHasItsOwnMessage(t *testing.T) {
	server := s3test.Start(t)
	wantError(t, openError(t, "s3://absent/db", stele.Options{}), nil, `no bucket "absent"`)
	wantError(t, openError(t, "s3:///db", stele.Options{}), nil, "names no bucket")
	wantError(t, openError(t, home+"/../x", stele.Options{}), nil, "prefix")
	wantError(t, openError(t, home, stele.Options{ReadOnly: true}), fs.ErrNotExist, "no database")
	file := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(file, nil, 0o600))
	wantError(t, openError(t, home, stele.Options{CacheDir: file}), nil, "cache_dir")

	ignoring := func(r s3test.Request) s3test.Fault { return s3test.IgnoreConditions }
	server.Inject(ignoring)
	wantError(t, openError(t, home, stele.Options{}), errors.ErrUnsupported, "ignores conditions")
	if left := server.Keys(""); left != nil {
		t.Errorf("failures left %v", left)
	}
	server.Inject(nil)
	check(t, openError(t, home, stele.Options{}))
	server.Inject(ignoring)
	wantError(t, openError(t, home+"/", stele.Options{}), errors.ErrUnsupported, "ignores conditions")
	check(t, openError(t, home, stele.Options{ReadOnly: true}))

	server.Inject(inTurn(s3test.Get, s3test.UnknownUser))
	wantError(t, openError(t, home, stele.Options{}), fs.ErrPermission, "refused the credentials")
	t.Setenv("AWS_ACCESS_KEY_ID", "WRONGKEY")
	wantError(t, openError(t, home, stele.Options{}), fs.ErrPermission, "refused the credentials")
	t.Setenv("AWS_ACCESS_KEY_ID", s3test.ReadOnlyKeyID)
	wantError(t, openError(t, home, stele.Options{}), fs.ErrPermission, "open it read-only")
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	wantError(t, openError(t, home, stele.Options{}), fs.ErrPermission, "no AWS credentials")
}

func TestReadOnlyNeedsOnlyToRead(t *testing.T) {
	server := s3test.Start(t)
	writer := start(t, home, quiet)
	writer.run(createT + ";" + insertNoise(1, 5000))
	t.Setenv("AWS_ACCESS_KEY_ID", s3test.ReadOnlyKeyID)
	reader := start(t, home, stele.Options{ReadOnly: true})
	writer.run("DELETE FROM t WHERE k % 7 = 0")
	reader.want(writer.ask(sumsOfT), sumsOfT)
	_, err := reader.Exec(t.Context(), "DELETE FROM t")
	wantError(t, err, stele.ErrReadOnly)
	check(t, reader.Close())
	wantSound(t, home)
	if slices.ContainsFunc(server.TakeRequests(), func(r s3test.Request) bool { return r.KeyID == s3test.ReadOnlyKeyID && r.Writes() }) {
		t.Error("a read-only process tried to write")
	}
}

func TestDamageInABucketIsNamed(t *testing.T) {
	server := s3test.Start(t)
	p := start(t, home, quiet)
	p.run(createT + ";" + insertNoise(1, 9000) + "; INSERT INTO t VALUES (1, 1, 1)")
	want := p.ask(sumsOfT)
	check(t, p.Close())
	reader := stele.Options{ReadOnly: true, CacheDir: t.TempDir()}
	for _, key := range []string{keysEnding(server, ".tablet")[0], keysEnding(server, ".record")[1], "db/log/floor.0000000000000000", "db/stele.format"} {
		intact := server.Get(key)
		damaged := slices.Clone(intact)
		damaged[len(damaged)/2] ^= 1
		for _, damage := range []func(){func() { server.Put(key, damaged) }, func() { server.Delete(key) }} {
			damage()
			db, err := stele.Open(t.Context(), home, reader)
			if err == nil {
				_, err = db.Exec(t.Context(), sumsOfT)
				check(t, db.Close())
			}
			switch gone := server.Get(key) == nil; {
			case key == "db/stele.format" && gone:
				wantError(t, openError(t, home, stele.Options{}), nil, "has Stele's files but no stele.format")
			case key != "db/log/floor.0000000000000000" || gone: // Only a marker's key counts.
				wantError(t, err, stele.ErrCorrupt, home)
			}
		}
		server.Put(key, intact)
		start(t, home, reader).want(want, sumsOfT) // The disk cache has kept none of the damage.
	}
}

func TestAProcessNoticesThatItsDatabaseWasReplaced(t *testing.T) {
	server := s3test.Start(t)
	old := start(t, home, quiet)
	old.run(createT + "; INSERT INTO t VALUES (1, 1, 1)")
	server.CreateBucket(s3test.Bucket)
	replacement := start(t, home, quiet)
	for _, statement := range []string{createT, "INSERT INTO t VALUES (2, 2, 2)"} {
		replacement.run(statement)
		wantError(t, <-old.runLater(t.Context(), "INSERT INTO t VALUES (3, 3, 3)"), stele.ErrCorrupt, "replaced")
	}
	check(t, old.Close())
	start(t, home, quiet).want("1 2 2 2", sumsOfT)
}

func TestOnlyThisPackageImportsTheSDK(t *testing.T) {
	check(t, filepath.WalkDir("../..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") {
			return err
		}
		text, err := os.ReadFile(path)
		links := bytes.Contains(text, []byte("\t\"github.com/aws/")) || bytes.Contains(text, []byte("\t_ \"github.com/steledb/stele/objstore/s3\""))
		if dir := filepath.ToSlash(filepath.Dir(path)); links && !slices.Contains([]string{"../../objstore/s3", "../../cmd/stele"}, dir) {
			t.Errorf("%s links the AWS SDK", path)
		}
		return err
	}))
}
