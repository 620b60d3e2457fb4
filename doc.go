// Package stele is an embedded columnar SQL database in pure Go.
//
// [Open] a directory, or "" for memory. A [DB] is safe for concurrent use.
//
//	db, err := stele.Open(ctx, "data/", stele.Options{})
//	defer db.Close()
//
// [DB.Exec] runs statements, each in a transaction of its own. Parameters are
// $1 or ?. Every statement reports what it cost.
//
//	res, err := db.Exec(ctx, "DELETE FROM rankings WHERE PlayerID = $1", 231)
//	fmt.Println(res.RowsAffected, res.Usage.RCU, res.Usage.WCU)
//
// [DB.Query] streams [Rows] from a snapshot. Scan copies, so what it stores is yours.
//
//	rows, err := db.Query(ctx, "SELECT GameID, max(TotalScore) FROM rankings GROUP BY GameID")
//	defer rows.Close()
//	for rows.Next() {
//		err = rows.Scan(&game, &best)
//	}
//	err = rows.Err()
//
// [DB.Update] commits several statements as one, and runs them again if
// another transaction changed the same rows first.
//
//	err = db.Update(ctx, func(tx *stele.Tx) error {
//		_, err := tx.Exec(ctx, "UPDATE accounts SET balance = balance - 5 WHERE id = 1")
//		...
//	})
//
// An [Appender] inserts rows in bulk. Each flush is one commit.
//
//	app, err := db.NewAppender(ctx, "rankings")
//	for _, r := range results {
//		err = app.Append(r.GameID, r.PlayerID, r.TotalScore)
//	}
//	err = app.Close() // flushes
//
// A [Conn] keeps settings and a transaction between calls, for SET and BEGIN.
// Plans are cached by text; a [Stmt] keeps its own.
//
// A cancelled context stops any statement. Errors match [ErrConflict] and its
// siblings with [errors.Is]. The library never prints, exits or panics, and
// leaves no goroutine after Close. For database/sql there is
// [github.com/steledb/stele/sqldriver], and for Apache Arrow
// [github.com/steledb/stele/arrowio].
package stele
