package meter

import (
	"time"

	"github.com/steledb/stele/internal/wire"
)

// A Bill is what a commit adds to the ledger. Bills only add, so their order
// does not matter and they never conflict.
type Bill struct {
	Spends []Spend
	Runs   []Run
}

// A Spend is what a tenant's statements that finished in one second cost.
type Spend struct {
	Second               int64 // since 1970
	Tenant               string
	Statements, RCU, WCU int64
}

// A Run is a stretch of time for which clusters of an engine ran. It begins
// and ends at a start, a resize, a stop, or a commit made meanwhile.
type Run struct {
	Engine   string
	Rate     int64 // FBU an hour
	From, To int64 // microseconds since 1970
}

// maxRun bounds the rows that a wild clock can make of one Run.
const maxRun = int64(10 * 366 * 24 * time.Hour / time.Microsecond)

// Empty reports whether b adds nothing.
func (b Bill) Empty() bool { return len(b.Spends) == 0 && len(b.Runs) == 0 }

// Encode writes b.
func (b Bill) Encode(w *wire.Writer) {
	wire.WriteList(w, b.Spends, Spend.encode)
	wire.WriteList(w, b.Runs, Run.encode)
}

// DecodeBill reads what Encode wrote.
func DecodeBill(r *wire.Reader) Bill {
	return Bill{wire.ReadList(r, decodeSpend), wire.ReadList(r, decodeRun)}
}

func (s *Spend) add(more Spend) {
	s.Statements += more.Statements
	s.RCU += more.RCU
	s.WCU += more.WCU
}

func (s Spend) encode(w *wire.Writer) {
	w.Int(s.Second)
	w.Text(s.Tenant)
	w.Int(s.Statements)
	w.Int(s.RCU)
	w.Int(s.WCU)
}

func decodeSpend(r *wire.Reader) Spend { return Spend{r.Int(), r.Text(), r.Int(), r.Int(), r.Int()} }

func (r Run) encode(w *wire.Writer) {
	w.Text(r.Engine)
	w.Int(r.Rate)
	w.Int(r.From)
	w.Int(r.To - r.From)
}

func decodeRun(r *wire.Reader) Run {
	run := Run{Engine: r.Text(), Rate: r.Int(), From: r.Int()}
	length := r.Int()
	if run.To = run.From + length; length > maxRun || length < 0 || run.To < run.From {
		r.Failf("an engine cannot run for %d microseconds", length)
	}
	return run
}
