package formats

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/output"
	"github.com/steledb/stele/internal/vec"
)

// errorFileName is the file that an ERROR_FILE which is a folder stands for.
const errorFileName = "rejected_rows.csv"

// An errorFile is where a load lists its bad rows.
type errorFile struct {
	location string
	access   Access
}

// startLog prepares for what reading will find. An ERROR_FILE that cannot be
// written fails the load now, rather than after all its work.
func (f *Files) startLog(ctx context.Context, opts Options) error {
	f.log = &input.Log{MaxErrors: opts.MaxErrors, KeepRows: opts.ErrorFile != ""}
	if opts.ErrorFile == "" {
		return nil
	}
	location := LocalPath(opts.ErrorFile)
	if strings.HasSuffix(location, "/") || isAllowedFolder(location, opts.Access()) {
		location = strings.TrimSuffix(location, "/") + "/" + errorFileName
	}
	upload, err := Create(ctx, location, opts.Access())
	if err != nil {
		return fmt.Errorf("option ERROR_FILE: %w", err)
	}
	upload.Abort()
	if slices.ContainsFunc(f.files, func(file listed) bool { return file.is(location) }) {
		return fmt.Errorf("option ERROR_FILE: %s is one of the files to load; name another", location)
	}
	f.errorFile = &errorFile{location, opts.Access()}
	return nil
}

// isAllowedFolder does not look where access ends: what is there is not for the caller to learn.
func isAllowedFolder(location string, access Access) bool {
	path, err := realPath(location)
	if err != nil || access.allow(path) != nil {
		return false
	}
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func (l listed) is(location string) bool {
	if u, err := bucket.ParseURL(location); err == nil && bucket.IsURL(location) {
		return l.id == u.String()
	}
	mine, err := os.Stat(l.Name)
	other, otherErr := os.Stat(location)
	return err == nil && otherErr == nil && os.SameFile(mine, other)
}

// Find returns for each of names its place among the files' columns, or -1.
// Letter case, and spaces, hyphens and underscores between words, need not match.
func (f *Files) Find(names []string) []int {
	if !f.HasHeader() {
		return slices.Repeat([]int{-1}, len(names))
	}
	return input.Find(names, f.Names())
}

// NoteMatch reports where the files' columns go: places has one for each of names, or -1.
func (f *Files) NoteMatch(names []string, places []int) {
	byName, used := f.Find(names), make([]bool, len(f.Names()))
	for i, place := range places {
		if place < 0 {
			f.log.NoteColumn(input.AboutTypes, names[i], "not in the data, so given the default")
			continue
		}
		if used[place] = true; place != byName[i] && f.HasHeader() {
			f.log.NoteColumn(input.AboutTypes, names[i], "not in the header, so filled by position")
		}
	}
	for place, name := range f.Names() {
		if !used[place] {
			f.log.NoteColumn(input.AboutTypes, name, input.LeftOut)
		}
	}
}

// FinishLoad follows the scan of a load, before its commit: it writes the
// ERROR_FILE, and returns what was detected and left out, a fact a line.
func (f *Files) FinishLoad(ctx context.Context) (report string, err error) {
	if f.errorFile != nil {
		if err := f.errorFile.write(ctx, f.log.Rejected()); err != nil {
			return "", fmt.Errorf("option ERROR_FILE: %w", err)
		}
	}
	return f.log.Report(), nil
}

// write replaces the file even if there are no rows, so that it never tells of an earlier load.
func (e *errorFile) write(ctx context.Context, rows []input.RowError) error {
	upload, err := Create(ctx, e.location, e.access)
	if err != nil {
		return err
	}
	defer upload.Abort()
	encoder := output.NewCSV([]string{"file", "line", "column", "error", "record"}, output.CSVOptions{EscapeFormulas: true})
	batch := vec.NewBatch(vec.TextType, vec.BigIntType, vec.TextType, vec.TextType, vec.TextType)
	text := encoder.AppendHeader(nil)
	for {
		some := rows[:min(len(rows), vec.BatchRows)]
		batch.Clear()
		for _, row := range some {
			batch.AppendRow(validText(row.File), vec.BigIntValue(row.Line), validText(row.Column), validText(row.Cause.Error()), validText(row.Record))
		}
		text = output.AppendRows(text, encoder, batch)
		if _, err := upload.Write(text); err != nil {
			return err
		}
		if rows, text = rows[len(some):], text[:0]; len(rows) == 0 {
			return upload.Commit(ctx)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
}

func validText(s string) vec.Value {
	if s == "" {
		return vec.NullValue(vec.TextType)
	}
	return vec.TextValue(strings.ToValidUTF8(s, "\ufffd"))
}
