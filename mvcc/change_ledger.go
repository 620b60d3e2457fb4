package mvcc

import (
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/meter"
)

// The kinds of change to the ledger. The numbers are stored.
const (
	kindCharge = iota + 20
	kindSetTenant
	kindSetEngine
	kindSplitLedger
)

func decodeLedgerChange(kind byte, r *wire.Reader) change {
	switch kind {
	case kindCharge:
		return &charge{r.Uint(), meter.DecodeBill(r)}
	case kindSetTenant:
		return setTenant{r.Text(), meter.DecodeTenant(r)}
	case kindSetEngine:
		return setEngine{r.Text(), meter.DecodeEngine(r)}
	default:
		return splitLedger{r.Int()}
	}
}

// A charge adds to the ledger. Its id is 0 unless it carries a process's tab.
type charge struct {
	id   uint64
	bill meter.Bill
}

func (c *charge) apply(e *edit) error {
	e.ledger = e.ledger.With(c.bill)
	if c.id != 0 {
		e.tabs = append(e.tabs, c.id)
	}
	return nil
}

func (c *charge) rebase(r *rebase) error { return r.emit(c) }

func (c *charge) encode(w *wire.Writer) {
	w.Byte(kindCharge)
	w.Uint(c.id)
	c.bill.Encode(w)
}

type setTenant struct {
	name   string
	tenant meter.Tenant
}

func (c setTenant) apply(e *edit) error {
	e.ledger = e.ledger.WithTenant(c.name, c.tenant)
	return nil
}

func (c setTenant) rebase(r *rebase) error {
	if r.others.ledger.Tenant(c.name) != r.snapshot.ledger.Tenant(c.name) {
		return conflictf("another transaction changed tenant %q", c.name)
	}
	return r.emit(c)
}

func (c setTenant) encode(w *wire.Writer) {
	w.Byte(kindSetTenant)
	w.Text(c.name)
	c.tenant.Encode(w)
}

type setEngine struct {
	name   string
	engine meter.Engine
}

func (c setEngine) apply(e *edit) error {
	e.ledger = e.ledger.WithEngine(c.name, c.engine)
	return nil
}

func (c setEngine) rebase(r *rebase) error {
	if r.others.ledger.Engine(c.name) != r.snapshot.ledger.Engine(c.name) {
		return conflictf("another transaction changed engine %q", c.name)
	}
	return r.emit(c)
}

func (c setEngine) encode(w *wire.Writer) {
	w.Byte(kindSetEngine)
	w.Text(c.name)
	c.engine.Encode(w)
}

// A splitLedger drops the entries that its transaction has put in the archive.
type splitLedger struct{ before int64 }

func (c splitLedger) apply(e *edit) error {
	_, e.ledger = e.ledger.Split(c.before)
	return nil
}

func (c splitLedger) rebase(r *rebase) error {
	archived, _ := r.snapshot.ledger.Split(c.before)
	dropped, _ := r.others.ledger.Split(c.before)
	if r.others.ledger.Splits() != r.snapshot.ledger.Splits() || !archived.SameUsage(&dropped) {
		return conflictf("another transaction changed the usage that was to be archived")
	}
	return r.emit(c)
}

func (c splitLedger) encode(w *wire.Writer) {
	w.Byte(kindSplitLedger)
	w.Int(c.before)
}

// SetTenant defines the tenant called name, or drops it if tenant is zero.
func (tx *Txn) SetTenant(name string, tenant meter.Tenant) error {
	return tx.make(setTenant{name, tenant})
}

// SetEngine defines the engine called name, or drops it if engine is zero.
func (tx *Txn) SetEngine(name string, engine meter.Engine) error {
	return tx.make(setEngine{name, engine})
}

// SplitLedger takes from the ledger, and returns, the entries that end by the second before.
func (tx *Txn) SplitLedger(before int64) (meter.Ledger, error) {
	old, _ := tx.catalog.ledger.Split(before)
	return old, tx.make(splitLedger{before})
}

// CreateArchive adds the table def, whose ID is that of an archive, unless it is there.
func (tx *Txn) CreateArchive(def *schema.Table) error {
	if tx.catalog.TableByID(def.ID) != nil {
		return nil
	}
	return tx.make(createTable{def})
}
