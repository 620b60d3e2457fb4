package meter

import (
	"errors"
	"testing"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/settings"
)

func TestUnitsRoundUp(t *testing.T) {
	for _, c := range []struct{ bytes, rcu, wcu int64 }{
		{0, 0, 0}, {1, 1, 1}, {1024, 1, 1}, {1025, 1, 2}, {1 << 20, 1, 1024}, {1<<20 + 1, 2, 1025},
	} {
		m := New(settings.Values{})
		if err := m.Scan(c.bytes); err != nil {
			t.Fatal(err)
		}
		m.Write(c.bytes)
		if u := m.Usage(); u.RCU != c.rcu || u.WCU != c.wcu {
			t.Errorf("%d bytes cost %d RCU and %d WCU, want %d and %d", c.bytes, u.RCU, u.WCU, c.rcu, c.wcu)
		}
	}
}

func TestReadingATableCostsAtLeastOneUnit(t *testing.T) {
	m := New(settings.Values{MaxRCU: 1})
	m.ReadTable(7, 0)
	m.ReadTable(2, 1)
	if got, want := m.Usage(), (Usage{RCU: 1, TabletsTotal: 9, TabletsScanned: 1}); got != want {
		t.Errorf("usage is %+v, want %+v", got, want)
	}
}

func TestScanStopsAtTheCap(t *testing.T) {
	m := New(settings.Values{MaxRCU: 2})
	if err := m.Scan(2 << 20); err != nil {
		t.Fatalf("a scan of exactly the cap: %v", err)
	}
	if err := m.Scan(1); !errors.Is(err, fault.ErrBudget) {
		t.Fatalf("a byte past the cap: %v", err)
	}
	if rcu := m.Usage().RCU; rcu != 2 {
		t.Errorf("charged %d RCU under a cap of 2", rcu)
	}
}

func TestExpectedScansAddUpAndCostNothing(t *testing.T) {
	m := New(settings.Values{MaxRCU: 2})
	if err := errors.Join(m.Expect(1<<20), m.Scan(1<<20), m.Expect(1<<20)); err != nil {
		t.Fatalf("an announced scan was counted twice: %v", err)
	}
	if err := m.Expect(1); !errors.Is(err, fault.ErrBudget) {
		t.Fatalf("a byte past the cap: %v", err)
	}
	if rcu := m.Usage().RCU; rcu != 1 {
		t.Errorf("charged %d RCU, want 1", rcu)
	}
}
