package index

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// A condition is what a zone's statistics can tell of a predicate.
type condition interface {
	judge(*Zone) Verdict
}

// A fixed condition has one verdict everywhere: Some, if nothing is known.
type fixed Verdict

func (c fixed) judge(*Zone) Verdict { return Verdict(c) }

type allOf []condition

func (c allOf) judge(z *Zone) Verdict {
	verdict := All
	for _, part := range c {
		if verdict = min(verdict, part.judge(z)); verdict == None {
			break
		}
	}
	return verdict
}

type anyOf []condition

func (c anyOf) judge(z *Zone) Verdict {
	verdict := None
	for _, part := range c {
		if verdict = max(verdict, part.judge(z)); verdict == All {
			break
		}
	}
	return verdict
}

// columnIn holds exactly where a column's value is in a set.
type columnIn struct {
	column expr.ColumnID
	set    Set
}

func (c *columnIn) judge(z *Zone) Verdict { return c.set.Judge(z.Stats(c.column), z.Rows()) }

// A valueSet says how many of rows values with the given statistics it holds.
type valueSet interface {
	Judge(stats *tablet.Stats, rows int) Verdict
}

// imageIn holds where a function that keeps a column's order gives a value in
// a set. The function of the column's bounds is then bounds on the function.
type imageIn struct {
	column   expr.ColumnID
	function *expr.Program
	set      valueSet
	ends     *vec.Batch
}

func (c *imageIn) judge(z *Zone) Verdict {
	stats := z.Stats(c.column)
	if stats.Nulls == z.Rows() {
		return c.set.Judge(stats, z.Rows())
	}
	if stats.NoMax {
		return Some
	}
	c.ends.Clear()
	c.ends.AppendRow(stats.Min)
	c.ends.AppendRow(stats.Max)
	image, err := c.function.Run(c.ends)
	if err != nil {
		return Some // the scan reports it, if a row really fails
	}
	return c.set.Judge(&tablet.Stats{Min: image.Cols[0].Value(0), Max: image.Cols[0].Value(1), Nulls: stats.Nulls}, z.Rows())
}
