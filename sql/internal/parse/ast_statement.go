package parse

import "github.com/steledb/stele/internal/vec"

// A Statement is one parsed statement.
type Statement struct {
	// Text is the statement without the comments before it or its semicolon.
	Text string
	// Params is how many parameters it takes.
	Params int
	Body   Body
	// Reads has the names in its FROM clauses, other than those that it defines by WITH.
	Reads []string
	// OnlySystem says that it reads information_schema, and nothing else.
	OnlySystem bool
	// script is the text given to Parse, which every Pos indexes.
	script string
}

// A Pos is a byte offset in the text given to Parse.
type Pos int

// At returns where a node that embeds p starts.
func (p Pos) At() Pos { return p }

// A Name is an identifier. Unless Quoted it matches in any letter case.
type Name struct {
	Pos
	Text   string
	Quoted bool
}

// A TableName may have a schema, whose Text is otherwise empty.
type TableName struct {
	Schema Name
	Name
}

// A Body is *Query or a pointer to one of the structs in this file that embed body.
type Body interface{ isBody() }

type body struct{}

func (body) isBody() {}

// A Begin starts a transaction.
type Begin struct {
	body
	ReadOnly bool
}

// A Commit is COMMIT or END.
type Commit struct{ body }

// A Rollback is ROLLBACK or ABORT.
type Rollback struct{ body }

// A Set is SET name = value, or with Default, SET name = DEFAULT or RESET name.
type Set struct {
	body
	Option
	Default bool
}

// An Option is a name and a literal: a BOOLEAN, a BIGINT, or else TEXT, which a bare word is too.
type Option struct {
	Name  Name
	Value vec.Value
}

// A Show is SHOW TABLES, SHOW INDEXES, SHOW ALL or SHOW setting.
type Show struct {
	body
	What Name
}

// A Describe is DESCRIBE t or SHOW COLUMNS FROM t.
type Describe struct {
	body
	Table TableName
}

// A Vacuum has a nil Table if it is for all of them.
type Vacuum struct {
	body
	Table *TableName
	Purge bool
}

// An Explain is EXPLAIN [ANALYZE].
type Explain struct {
	body
	Analyze bool
	Inner   Body
}

// A CreateTable has either Columns or As.
type CreateTable struct {
	body
	Table        TableName
	Dimension    bool
	IfNotExists  bool
	Columns      []ColumnDef
	PrimaryIndex []Name
	PartitionBy  []Formula
	// Names rename the columns of As.
	Names []Name
	As    *Query
	// An External table has Options, and perhaps no Columns.
	External bool
	Options  []Option
}

// A ColumnDef declares a column. Default.Expr is nil if it has none.
type ColumnDef struct {
	Name    Name
	Type    TypeName
	NotNull bool
	Default Formula
}

// A Formula is an expression with its text.
type Formula struct {
	Expr Expr
	SQL  string
}

// A CreateView is CREATE [OR REPLACE] VIEW.
type CreateView struct {
	body
	View        TableName
	Replace     bool
	IfNotExists bool
	Columns     []Name
	Query       *Query
	SQL         string
}

// A Drop is DROP TABLE or DROP VIEW.
type Drop struct {
	body
	View     bool
	External bool
	IfExists bool
	Cascade  bool
	Names    []TableName
}

// A Truncate is TRUNCATE [TABLE] t.
type Truncate struct {
	body
	Table TableName
}

// An AlterTable applies its Changes in order.
type AlterTable struct {
	body
	Table    TableName
	IfExists bool
	Changes  []Change
}

// A Change is one action of ALTER TABLE.
type Change struct {
	Pos
	Kind ChangeKind
	// Optional is IF NOT EXISTS for AddColumn and IF EXISTS for DropColumn.
	Optional bool
	Column   ColumnDef // only the name, except for AddColumn
	NewName  Name
	Values   []Expr // of DropPartition
}

// A ChangeKind is what a Change does.
type ChangeKind uint8

// The actions of ALTER TABLE.
const (
	AddColumn ChangeKind = iota
	DropColumn
	RenameColumn
	RenameTable
	DropPartition
)

// An Insert has a nil Source for DEFAULT VALUES.
type Insert struct {
	body
	With    []CTE
	Table   TableName
	Columns []Name
	Source  *Query
}

// A Target is the rows that a DELETE or UPDATE changes.
type Target struct {
	With  []CTE
	Table TableName
	Alias Name
	From  []TableRef // USING, in a DELETE
	Where Expr
}

// A Delete is DELETE FROM.
type Delete struct {
	body
	Target
}

// An Update is UPDATE.
type Update struct {
	body
	Target
	Set []Assignment
}

// An Assignment is column = value.
type Assignment struct {
	Column Name
	Value  Expr
}

// A Copy is COPY FROM.
type Copy struct {
	body
	Table   TableName
	Columns []Name
	Path    *Literal
	Stdin   bool // the word STDIN stands for Path
	Options []Option
}
