package exec

import "testing"

func TestLongValuesComeInShorterBatches(t *testing.T) {
	for _, c := range []struct{ rows, width, want int }{
		{8192, 8, 2048}, {8192, 8 << 10, 2048}, {8192, 20000, 832}, {2000, 100000, 128}, {200, 1 << 20, 64}, {1, 64 << 20, 64},
	} {
		if got := spanRows(c.rows, int64(c.rows*c.width)); got != c.want {
			t.Errorf("%d rows of %d bytes: batches of %d, want %d", c.rows, c.width, got, c.want)
		}
	}
}

func TestLargeBlocksGetFewerWorkers(t *testing.T) {
	for _, c := range []struct {
		largest, limit int64
		want           int
	}{{4 << 20, 32 << 20, 10}, {25 << 20, 512 << 20, 2}, {25 << 20, 8 << 30, 10}, {256 << 20, 512 << 20, 1}} {
		blocks := make([]scanBlock, 20)
		blocks[7].bytes = c.largest
		if got := mostWorkers(blocks, c.limit); got != c.want {
			t.Errorf("a block of %d bytes under a limit of %d gets %d workers, want %d", c.largest, c.limit, got, c.want)
		}
	}
}
