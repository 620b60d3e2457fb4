package mvcc

import (
	"testing"
)

func TestCommitsSurviveReopening(t *testing.T) {
	dir := t.TempDir()
	p := openDir(t.Context(), t, dir)
	p.run(create("a"), create("b"), insert("a", 1, 3, 5))
	p.inlineBelow = InlineBelow
	p.run(insert("a", 2, 4), insert("b", 7), remove("a", 3))
	p.run(mergeAll("a", 3), rename("b", "C"))
	for _, fromCheckpoint := range []bool{false, true} {
		if fromCheckpoint {
			_, err := p.Purge(t.Context())
			must(t, err)
		}
		must(t, p.Close())
		p = openDir(t.Context(), t, dir)
		p.run(holds("A", 1, 2, 4, 5), holds("c", 7))
		if p.Latest().Table("b") != nil {
			t.Fatal("the old name is still there")
		}
	}
}
