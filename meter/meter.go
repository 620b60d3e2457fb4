package meter

import (
	"fmt"
	"sync/atomic"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/settings"
)

// The bytes that one unit pays for.
const (
	bytesPerRCU = 1 << 20
	bytesPerWCU = 1 << 10
)

// DeletedRowBytes is what a row put in a delete log counts.
const DeletedRowBytes = 8

// rcu returns the read units that scanning bytes costs.
func rcu(bytes int64) int64 { return (bytes + bytesPerRCU - 1) / bytesPerRCU }

// A Meter counts the work of one run of one statement. It is safe for
// concurrent use.
type Meter struct {
	maxRCU         int64
	expected       atomic.Int64
	scanned        atomic.Int64
	written        atomic.Int64
	tabletsTotal   atomic.Int64
	tabletsScanned atomic.Int64
	readTable      atomic.Bool
}

// New returns a meter that refuses to pass values.MaxRCU, or never refuses if that is 0.
func New(values settings.Values) *Meter { return &Meter{maxRCU: values.MaxRCU} }

// Expect announces a scan of bytes that is certain to happen, and returns
// ErrBudget if all the scans announced so far pass the cap. It counts
// nothing: the scan still calls Scan as it reads.
func (m *Meter) Expect(bytes int64) error { return m.check(m.expected.Add(bytes)) }

// Scan counts bytes that are about to be read. If they would pass the cap it
// returns ErrBudget and does not count them, so no statement costs more than
// its cap.
func (m *Meter) Scan(bytes int64) error {
	err := m.check(m.scanned.Add(bytes))
	if err != nil {
		m.scanned.Add(-bytes)
	}
	return err
}

// Refund takes back a Scan whose work is to be done again, so that it is paid for once.
func (m *Meter) Refund(bytes int64) { m.scanned.Add(-bytes) }

func (m *Meter) check(bytes int64) error {
	if m.maxRCU == 0 || rcu(bytes) <= m.maxRCU {
		return nil
	}
	return fmt.Errorf("%w: the statement needs at least %d RCU and max_rcu is %d; filter on the primary index, read fewer columns, or raise max_rcu",
		fault.ErrBudget, rcu(bytes), m.maxRCU)
}

// Write counts bytes written.
func (m *Meter) Write(bytes int64) { m.written.Add(bytes) }

// ReadTable records a scan of a table, which costs at least 1 RCU even if
// pruning leaves nothing to read. Calls add up.
func (m *Meter) ReadTable(tabletsTotal, tabletsScanned int) {
	m.readTable.Store(true)
	m.tabletsTotal.Add(int64(tabletsTotal))
	m.tabletsScanned.Add(int64(tabletsScanned))
}

// Usage is what a statement cost.
type Usage struct {
	RCU, WCU                     int64
	ScannedBytes, WrittenBytes   int64
	TabletsTotal, TabletsScanned int64
}

// Usage returns the counts so far.
func (m *Meter) Usage() Usage {
	u := Usage{
		ScannedBytes:   m.scanned.Load(),
		WrittenBytes:   m.written.Load(),
		TabletsTotal:   m.tabletsTotal.Load(),
		TabletsScanned: m.tabletsScanned.Load(),
	}
	u.RCU = rcu(u.ScannedBytes)
	u.WCU = (u.WrittenBytes + bytesPerWCU - 1) / bytesPerWCU
	if m.readTable.Load() {
		u.RCU = max(u.RCU, 1)
	}
	return u
}

// Add adds the cost of another statement. Units add up as each was rounded.
func (u *Usage) Add(o Usage) {
	u.RCU += o.RCU
	u.WCU += o.WCU
	u.ScannedBytes += o.ScannedBytes
	u.WrittenBytes += o.WrittenBytes
	u.TabletsTotal += o.TabletsTotal
	u.TabletsScanned += o.TabletsScanned
}

// Quote returns the RCU that a scan of so many bytes would cost.
func (*Meter) Quote(bytes int64) int64 { return rcu(bytes) }
