package s3_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/s3test"
	_ "github.com/steledb/stele/objstore/s3"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err, kind error, words ...string) {
	t.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) {
		t.Fatalf("got %v, want %v", err, kind)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Fatalf("%q lacks %q", err, word)
		}
	}
}

func openBucket(t testing.TB, name string, keys *bucket.Credentials) bucket.Bucket {
	b, err := bucket.Open(t.Context(), bucket.URL{Scheme: "s3", Bucket: name}, keys)
	check(t, err)
	t.Cleanup(b.Close)
	return b
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

// inTurn gives the requests of one kind the faults in order, and then none.
func inTurn(op s3test.Op, faults ...s3test.Fault) func(s3test.Request) s3test.Fault {
	var mu sync.Mutex
	return func(r s3test.Request) (fault s3test.Fault) {
		mu.Lock()
		defer mu.Unlock()
		if r.Op == op && len(faults) > 0 {
			fault, faults = faults[0], faults[1:]
		}
		return fault
	}
}

func TestReadsOutlastFaults(t *testing.T) {
	server, ctx, data := s3test.Start(t), t.Context(), noise(100_000)
	b := openBucket(t, s3test.Bucket, nil)
	server.Put("a b+c/é.csv", data)
	server.Inject(inTurn(s3test.List, s3test.CutBody, s3test.SlowDown))
	page, err := bucket.ListAll(ctx, b, bucket.Query{Prefix: "a "})
	check(t, err)
	if len(page.Objects) != 1 || page.Objects[0].Size != int64(len(data)) || page.Objects[0].Modified.IsZero() {
		t.Fatalf("listed %+v", page)
	}
	object := page.Objects[0]

	server.Inject(inTurn(s3test.Get, s3test.CutBody, s3test.SlowDown, s3test.LoseReply, s3test.CutBody, s3test.None, s3test.CutBody))
	part := make([]byte, 50_000)
	check(t, b.ReadAt(ctx, object.Key, object.ETag, part, 7))
	whole, _, err := b.Get(ctx, object.Key)
	check(t, err)
	if !bytes.Equal(part, data[7:50_007]) || !bytes.Equal(whole, data) {
		t.Error("read other bytes than were stored")
	}
	wantError(t, b.ReadAt(ctx, object.Key, "", part, 60_000), io.ErrUnexpectedEOF)
	wantError(t, b.ReadAt(ctx, object.Key, "", part, 200_000), io.ErrUnexpectedEOF)
	wantError(t, b.ReadAt(ctx, "absent", "", part, 0), fs.ErrNotExist)
	server.Put(object.Key, data[1:])
	wantError(t, b.ReadAt(ctx, object.Key, object.ETag, part, 0), bucket.ErrCondition)
}

func TestUploadIsCompleteOrAbsent(t *testing.T) {
	server, ctx, data := s3test.Start(t), t.Context(), noise(17<<20)
	b := openBucket(t, s3test.Bucket, nil)
	upload := func(key string, data []byte) bucket.Upload {
		u := b.Create(ctx, key, bucket.Condition{Absent: true})
		_, _ = u.Write(data) // Commit repeats a failure.
		return u
	}
	server.Inject(inTurn(s3test.CompleteUpload, s3test.LoseReply))
	check(t, upload("large", data).Commit(ctx))
	server.Inject(inTurn(s3test.Put, s3test.Conflict, s3test.FailAfter))
	check(t, upload("small", data[:9]).Commit(ctx))
	if !bytes.Equal(server.Get("large"), data) || !bytes.Equal(server.Get("small"), data[:9]) {
		t.Error("stored other bytes than were written")
	}
	server.Inject(inTurn(s3test.Put, s3test.LoseRequest))
	wantError(t, upload("small", nil).Commit(ctx), bucket.ErrCondition)

	server.Inject(inTurn(s3test.PutPart, s3test.None, s3test.Denied))
	wantError(t, upload("refused", data[:9<<20]).Commit(ctx), fs.ErrPermission)
	upload("aborted", data[:9<<20]).Abort()
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	wantError(t, upload("cancelled", nil).Commit(cancelled), context.Canceled)
	b.Close()
	if keys := server.Keys(""); len(keys) != 2 || server.OpenUploads() != 0 {
		t.Errorf("left %v and %d open uploads", keys, server.OpenUploads())
	}
}

func TestListsAndDeletesPassAThousandKeys(t *testing.T) {
	server, ctx := s3test.Start(t), t.Context()
	b := openBucket(t, s3test.Bucket, nil)
	for i := range 2100 {
		server.Put(fmt.Sprintf("k/%04d", i), nil)
	}
	page, err := bucket.ListAll(ctx, b, bucket.Query{Prefix: "k/", After: "k/0000"})
	check(t, err)
	var keys []string
	for _, object := range page.Objects {
		keys = append(keys, object.Key)
	}
	check(t, b.Delete(ctx, keys...))
	server.Inject(inTurn(s3test.Delete, s3test.RefuseKeys))
	if left := server.Keys(""); len(left) != 1 {
		t.Fatalf("%d keys are left", len(left))
	}
	check(t, b.Delete(ctx, "k/0000"))
	if left := server.Keys(""); len(left) != 0 {
		t.Errorf("a failure inside a 200 left %v", left)
	}
}

func TestGivenKeysReplaceTheChainAndAreNotShown(t *testing.T) {
	s3test.Start(t)
	_, err := openBucket(t, s3test.Bucket, &bucket.Credentials{KeyID: "WRONGKEY", Secret: "hush"}).List(t.Context(), bucket.Query{})
	wantError(t, err, fs.ErrPermission, "refused the credentials")
	if strings.Contains(err.Error(), "WRONGKEY") || strings.Contains(err.Error(), "hush") {
		t.Errorf("%q shows the keys", err)
	}
}

func TestABucketInAnotherRegionIsFound(t *testing.T) {
	server := s3test.Start(t)
	server.Inject(inTurn(s3test.List, s3test.OtherRegion))
	b := openBucket(t, s3test.Bucket, &bucket.Credentials{KeyID: s3test.ReadOnlyKeyID, Secret: s3test.Secret})
	_, err := b.List(t.Context(), bucket.Query{})
	check(t, err)
	if requests := server.TakeRequests(); len(requests) != 2 || !strings.Contains(requests[1].Header.Get("Authorization"), "/eu-west-1/") {
		t.Errorf("the requests were %v", requests)
	}
}
