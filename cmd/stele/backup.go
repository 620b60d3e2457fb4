package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/settings"
	_ "github.com/steledb/stele/objstore/s3" // enables s3://
	"github.com/steledb/stele/sql"
)

// parseBackup takes the words after backup.
func (c *command) parseBackup(words []string) error {
	switch {
	case len(words) != 2 || words[0] == "" || words[1] == "":
		return errors.New("backup needs two locations: the database, and where its copy goes")
	case len(c.inputs) > 0:
		return errors.New("backup runs no SQL; leave out -c and -f")
	}
	c.location, c.backupTo = words[0], words[1]
	return nil
}

// backup removes what it has copied if it is interrupted.
func backup(from, to string, stdout io.Writer) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	context.AfterFunc(ctx, stop) // A second interrupt ends the process at once.
	made, err := sql.Backup(ctx, from, to, settings.Values{})
	if errors.Is(err, context.Canceled) {
		return errCancelled
	} else if err != nil {
		return err
	}
	_, err = fmt.Fprintf(stdout, "copied %s, %s, %s\n", plural(made.Tables, "table"), plural(made.Rows, "row"), mem.FormatSize(made.Bytes))
	return err
}
