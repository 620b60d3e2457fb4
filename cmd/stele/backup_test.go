package main

import (
	"bytes"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/s3test"
)

func TestBackupToABucketAndBack(t *testing.T) {
	s3test.Start(t)
	from, inBucket, back := t.TempDir(), "s3://"+s3test.Bucket+"/copy", t.TempDir()
	for _, step := range []struct {
		args []string
		exit int
		says string
	}{
		{[]string{from, "-c", "CREATE TABLE t AS SELECT i FROM generate_series(1, 100) g(i)"}, exitOK, ""},
		{[]string{"backup", from, inBucket}, exitOK, "copied 1 table, 100 rows"},
		{[]string{"backup", from, inBucket}, exitFailed, "a database is there already"},
		{[]string{inBucket, "-c", "DELETE FROM t WHERE i > 10"}, exitOK, ""},
		{[]string{"check", inBucket}, exitOK, "ok: 1 table"},
		{[]string{"backup", inBucket, back}, exitOK, "10 rows"},
		{[]string{back, "--read-only", "--format", "csv", "-c", "SELECT sum(i) FROM t"}, exitOK, "55"},
		{[]string{"backup", from}, exitUsage, "two locations"},
	} {
		var output bytes.Buffer
		if exit := run(step.args, strings.NewReader(""), &output, &output); exit != step.exit || !strings.Contains(output.String(), step.says) {
			t.Fatalf("%q: exit %d, %q; want %d, %q", step.args, exit, &output, step.exit, step.says)
		}
	}
}
