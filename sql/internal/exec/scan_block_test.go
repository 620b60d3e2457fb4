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
