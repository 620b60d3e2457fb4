package formats

import (
	"fmt"
	"testing"
)

func shardOf(t *testing.T, name string, count uint64) (found uint64) {
	for number := uint64(1); number <= count; number++ {
		if (Shard{number, count}).has(name) {
			if found != 0 {
				t.Errorf("%s is in shards %d and %d", name, found, number)
			}
			found = number
		}
	}
	if found == 0 {
		t.Fatalf("%s is in no shard", name)
	}
	return found
}

func TestShardsAreFair(t *testing.T) {
	const files, count = 400, 4
	for pattern, step := range map[string]int{"part-%05d.csv": 1, "day=%d/rows.csv": 4, "1700000000000000000000%d.json.gz": 1000, "%x-a.c000.parquet": 7919} {
		var sizes [count]int
		for i := range files {
			sizes[shardOf(t, fmt.Sprintf(pattern, i*step), count)-1]++
		}
		for _, size := range sizes {
			if even := files / count; step == 1 && size != even || size < even*2/3 || size > even*4/3 {
				t.Errorf("%s: shares of %v", pattern, sizes)
			}
		}
	}
}

// Processes of different versions may load one prefix.
func TestShardsNeverChange(t *testing.T) {
	var got []uint64
	for _, name := range []string{"a.csv", "part-0001.parquet", "2024/01/31/x.json.gz", "é"} {
		got = append(got, shardOf(t, name, 1000))
	}
	if want := "[188 829 250 825]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}
