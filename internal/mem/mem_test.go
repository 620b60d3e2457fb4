package mem

import (
	"errors"
	"testing"

	"github.com/steledb/stele/internal/fault"
)

func TestAccountsShareTheLimitAndSqueezeTheCache(t *testing.T) {
	pool := NewPool(100)
	var spare int64
	pool.OnPressure(func() { spare = pool.Spare() })
	a, b := pool.NewAccount(), pool.NewAccount()
	lease := a.Lease()
	if err := lease.Resize(70); err != nil || spare != 30 {
		t.Fatalf("error %v, cache told of %d spare bytes", err, spare)
	}
	if err := b.Grow(31); !errors.Is(err, fault.ErrLimit) || b.Held() != 0 {
		t.Fatalf("past the limit: error %v, %d bytes held", err, b.Held())
	}
	if short, huge := b.Grow(100), b.Grow(101); !errors.Is(short, fault.ErrPassing) || errors.Is(huge, fault.ErrPassing) {
		t.Fatalf("only the first should pass with time: %v; %v", short, huge)
	}
	if err := errors.Join(lease.Resize(10), b.Grow(90)); err != nil {
		t.Fatal(err)
	}
	a.Close()
	b.Close()
	if pool.Spare() != 100 {
		t.Errorf("%d bytes spare after closing", pool.Spare())
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]string{"512MB": "512MB", "1.5 gib": "1.5GB", "4096": "4KB", "10b": "10B"} {
		if size, err := ParseSize(text); err != nil || FormatSize(size) != want {
			t.Errorf("%q is %d, %v; want %s", text, size, err, want)
		}
	}
	for _, text := range []string{"", "MB", "-1GB", "0", "NaN", "1e30GB", "5 apples"} {
		if size, err := ParseSize(text); err == nil {
			t.Errorf("%q passes as %d", text, size)
		}
	}
}

func TestAPartCountsAsItsAccountUntilItIsClosed(t *testing.T) {
	pool := NewPool(100)
	whole := pool.NewAccount()
	part := whole.NewPart()
	if whole.Grow(30) != nil || part.Grow(60) != nil || part.Grow(20) == nil || whole.Held() != 90 || pool.Spare() != 10 {
		t.Fatalf("the account holds %d, and the pool has %d left", whole.Held(), pool.Spare())
	}
	part.Shrink(5)
	if part.Close(); whole.Held() != 30 || pool.Spare() != 70 {
		t.Errorf("the account holds %d, and the pool has %d left", whole.Held(), pool.Spare())
	}
}
