package mvcc

import (
	"cmp"
	"slices"
	"strings"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/tree"
	"github.com/steledb/stele/meter"
)

// A Catalog is one version of the database. It never changes, and shares all
// that it can with its neighbours.
type Catalog struct {
	record        uint64 // the last log record that it includes
	schemaVersion uint64
	tables        *tree.Node[schema.TableID, *Table]
	names         *tree.Node[string, named]
	fences        fences
	ledger        meter.Ledger
}

// A Table is a table's definition and tablets in one Catalog.
type Table struct {
	Def     *schema.Table
	Tablets index.Tablets
	loaded  *tree.Node[string, string] // the names of the files that COPY has loaded

	// The last records that set Def, and that changed rows. A merge does neither.
	defined, changed uint64
}

// named is what a name stands for: tables and views share one set of names.
type named struct {
	table   schema.TableID
	view    *schema.View
	defined uint64 // the record that made view
}

var (
	byTableID = tree.Kind[schema.TableID, *Table]{Compare: cmp.Compare[schema.TableID]}
	byName    = tree.Kind[string, named]{Compare: strings.Compare}
)

func (c *Catalog) lookup(name string) named { return byName.Get(c.names, schema.Fold(name)) }

// Table returns the table called name, in any letter case, or nil.
func (c *Catalog) Table(name string) *Table { return c.TableByID(c.lookup(name).table) }

// TableByID returns the table id, or nil.
func (c *Catalog) TableByID(id schema.TableID) *Table { return byTableID.Get(c.tables, id) }

// View returns the view called name, in any letter case, or nil.
func (c *Catalog) View(name string) *schema.View { return c.lookup(name).view }

// AllTables returns all that have tablets to keep: Tables, and the ledger's archives.
func (c *Catalog) AllTables() []*Table { return slices.Collect(c.tables.Values()) }

// Tables returns the users' tables in order of name.
func (c *Catalog) Tables() []*Table {
	var tables []*Table
	for n := range c.names.Values() {
		if n.view == nil {
			tables = append(tables, c.TableByID(n.table))
		}
	}
	return tables
}

// Views returns the views in order of name.
func (c *Catalog) Views() []*schema.View {
	var views []*schema.View
	for n := range c.names.Values() {
		if n.view != nil {
			views = append(views, n.view)
		}
	}
	return views
}

// SchemaVersion is equal for two catalogs only if all their definitions are.
// It means nothing to another process.
func (c *Catalog) SchemaVersion() uint64 { return c.schemaVersion }
