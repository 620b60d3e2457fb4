package mvcc

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/tablet"
)

// A change is one step of a transaction. A log record is an id and then the
// changes of all the transactions that were committed together.
type change interface {
	// apply makes the change. After an error e is of no use.
	apply(e *edit) error
	// rebase emits what the change comes to after others' commits, or finds a conflict.
	rebase(r *rebase) error
	// encode writes the change's kind, then its fields.
	encode(w *wire.Writer)
}

// The kinds of change. The numbers are stored.
const (
	kindCreateTable = iota + 1
	kindAlterTable
	kindDropTable
	kindCreateView
	kindDropView
	kindAddTablets
	kindDeleteRows
	kindDropTablet
	kindMerge
	kindCreateIndex
	kindDropIndex
	kindAmendPieces
	kindAmendedDelete
	kindDiscardFiles
)

func decodeChange(r *wire.Reader) change {
	switch kind := r.Byte(); kind {
	case kindCreateTable:
		return createTable{schema.DecodeTable(r)}
	case kindAlterTable:
		return alterTable{schema.DecodeTable(r)}
	case kindDropTable:
		return dropTable{schema.TableID(r.Uint())}
	case kindCreateView:
		return createView{schema.DecodeView(r)}
	case kindDropView:
		return dropView{r.Text()}
	case kindAddTablets:
		return addTablets{schema.TableID(r.Uint()), wire.ReadList(r, tablet.DecodeMeta)}
	case kindDeleteRows:
		return deleteRows{decodeAddress(r), tablet.DecodeDeleteLog(r)}
	case kindDropTablet:
		return dropTablet{at: decodeAddress(r)}
	case kindLoadedFiles:
		return decodeLoadedFiles(r)
	case kindMerge:
		return decodeMerge(r)
	case kindCreateIndex:
		return createIndex{schema.TableID(r.Uint()), schema.DecodeIndex(r)}
	case kindDropIndex:
		return dropIndex{schema.TableID(r.Uint()), r.Uint()}
	case kindAmendPieces:
		return amendPieces{at: decodeAddress(r), amendment: tablet.DecodeAmendment(r)}
	case kindAmendedDelete:
		return amendedDelete{deleteRows: deleteRows{decodeAddress(r), tablet.DecodeDeleteLog(r)}, amendment: tablet.DecodeAmendment(r)}
	case kindDiscardFiles:
		return discardFiles{wire.ReadList(r, decodeDeadFile)}
	case kindCharge, kindSetTenant, kindSetEngine, kindSplitLedger:
		return decodeLedgerChange(kind, r)
	case kindFence:
		return decodeFence(r)
	default:
		r.Failf("no change is of kind %d", kind)
		return nil
	}
}

// recordIDSize is the length of the id by which a writer knows its own record: the process, then a random number.
const recordIDSize = 16

// startRecord returns a record without changes, in buffer's memory.
func startRecord(buffer []byte) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(buffer[:0], rand.Uint64()), rand.Uint64())
}

// applyRecord returns what record makes of the catalog before it.
func applyRecord(before *Catalog, record []byte) (*edit, error) {
	e, r := editAfter(before), wire.NewReader(record)
	for r.Raw(recordIDSize); r.Len() > 0; {
		c := decodeChange(r)
		if r.Err() != nil {
			break
		}
		if err := c.apply(&e); err != nil {
			return nil, err
		}
	}
	return &e, r.Err()
}
