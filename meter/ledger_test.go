package meter

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/wire"
)

func sampleLedger() Ledger {
	return Ledger{}.WithTenant("Acme", Tenant{"Acme", 0.5, 0}).WithEngine("e", Engine{Name: "e", Size: Size{Type: Medium, Nodes: 2, Clusters: 1}, AutoStart: true, AutoStop: 20}).With(Bill{
		Spends: []Spend{{-1, "a", 1, 2, 3}, {0, "b", 1, 1, 1}, {59, "a", 1, 5, 0}, {59, "a", 1, 1, 0}, {3, "a", 1, 4, 9}, {3600, "a", 1, 0, 0}},
		Runs:   []Run{{"e", 16, -microsPerHour / 4, microsPerHour * 3 / 2}},
	})
}

func TestLedgerSumsByMinuteAndHour(t *testing.T) {
	l := sampleLedger()
	minutes := []Minute{{Spend{-60, "a", 1, 2, 3}, 2, 3}, {Spend{0, "a", 3, 10, 9}, 6, 9}, {Spend{0, "b", 1, 1, 1}, 1, 1}, {Spend{3600, "a", 1, 0, 0}, 0, 0}}
	hours := []Hour{{-3600, "e", 4 * microsPerHour}, {0, "e", 16 * microsPerHour}, {3600, "e", 8 * microsPerHour}}
	for _, before := range []int64{-7200, 0, 60, 3600, 3660, 7200} {
		old, rest := l.Split(before)
		if got := append(old.Minutes(), rest.Minutes()...); !slices.Equal(got, minutes) {
			t.Errorf("split at %d: got %v, want %v", before, got, minutes)
		}
		if got := append(old.Hours(), rest.Hours()...); !slices.Equal(got, hours) || old.hourCount+rest.hourCount != len(hours) {
			t.Errorf("split at %d: got %v, want %v", before, got, hours)
		}
	}
}

func TestLedgerStaysSmallForAYear(t *testing.T) {
	var l Ledger
	for now := int64(0); now < 365*24*3600; now += 1800 {
		l = l.With(Bill{Spends: []Spend{{now, "a", 1, 1, 1}}, Runs: []Run{{"e", 8, now * microsPerSecond, (now + 1800) * microsPerSecond}}})
		if before, due := l.Overgrown(now); due {
			_, l = l.Split(before)
		}
		if l.entries() >= maxEntries {
			t.Fatalf("%d entries after %d seconds", l.entries(), now)
		}
	}
}

func TestAddingToTheTabDoesNotAllocate(t *testing.T) {
	tab := NewTab(settings.Values{}, time.Now, func() *Ledger { return new(Ledger) })
	add := func() {
		tab.Add(Spend{7, "a", 1, 1, 0})
		tab.Add(Spend{7, "b", 1, 1, 0})
	}
	const runs = 5000
	if allocations := testing.AllocsPerRun(runs, add); allocations > 0 {
		t.Errorf("%g allocations", allocations)
	}
	l := Ledger{}.With(tab.Take())
	if got := l.Minutes(); len(got) != 2 || got[1].RCU != runs+1 || tab.Due() || !tab.Peek().Empty() {
		t.Errorf("took %v, and left %v", got, tab.Peek())
	}
}

func FuzzDecodeLedger(f *testing.F) {
	encode := func(l Ledger) []byte {
		var w wire.Writer
		l.Encode(&w)
		return w.Buf
	}
	f.Add(encode(sampleLedger()))
	f.Fuzz(func(t *testing.T, data []byte) {
		if r := wire.NewReader(data); len(data) < 64 {
			if bill := DecodeBill(r); r.Err() == nil {
				Ledger{}.With(bill)
			}
		}
		r := wire.NewReader(data)
		l := DecodeLedger(r)
		if r.Err() != nil {
			return
		}
		for _, e := range l.Engines() {
			if e.Name != "" && (e.Rate() <= 0 || e.Type.String() == "") {
				t.Errorf("decoded %+v", e)
			}
		}
		if again := DecodeLedger(wire.NewReader(encode(l))); !bytes.Equal(encode(again), encode(l)) {
			t.Error("the ledger changes when it is stored again")
		}
	})
}
