package settings

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestFileAccessFollowsLinksAndDots(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, file := range []string{"open/a.csv", "open/sub/b.csv", "opened/c.csv", "private/d.csv", "private/deep/e.csv"} {
		if err := errors.Join(os.MkdirAll(filepath.Dir(file), 0o755), os.WriteFile(file, nil, 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	for link, target := range map[string]string{"open/out": "../private/deep", "open/d.csv": "../private/d.csv", "door": "open"} {
		if err := os.Symlink(target, link); err != nil {
			t.Skipf("no symbolic links here: %v", err)
		}
	}
	v, err := Values{FileAccess: []string{"door"}}.Complete()
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{"open", "open/a.csv", "door/sub/b.csv", "private/../open/a.csv", "open/missing/x.csv", "open/*.csv"} {
		if err := v.AllowFile(path); err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
	for _, path := range []string{
		".", "opened/c.csv", "private/d.csv", "private/missing.csv", "open/../private/d.csv",
		"open/d.csv", "open/out/e.csv", "open/out/../d.csv", "open/missing/../../private/d.csv", "open/out/missing.csv",
	} {
		if err := v.AllowFile(path); !errors.Is(err, fs.ErrPermission) {
			t.Errorf("%s: got %v, want a refusal", path, err)
		}
	}
}

func TestNilFileAccessAllowsAllAndEmptyNothing(t *testing.T) {
	if err := new(Values).AllowFile("x.csv"); err != nil {
		t.Error(err)
	}
	v, err := Values{FileAccess: []string{}}.Complete()
	if err != nil {
		t.Fatal(err)
	}
	if err := v.AllowFile("x.csv"); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("got %v, want a refusal", err)
	}
}
