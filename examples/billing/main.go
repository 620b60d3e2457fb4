// Billing is a host that serves two tenants from one database and bills them.
//
//	go run ./examples/billing [LOCATION]
//
// Loads run on one engine and reports on another. One tenant has a budget and
// meets it. At the end the host prints invoices from the stored ledger, beside
// the totals that it kept itself from OnUsage.
package main

import (
	"context"
	"errors"
	"log"
	"os"
	"sync"
	"time"

	"github.com/steledb/stele"
)

// Prices, in dollars.
const (
	perRCU = 0.002
	perWCU = 0.0005
	perFBU = 0.35
)

const setUp = `
	CREATE TABLE IF NOT EXISTS events (account TEXT, id BIGINT, amount NUMERIC(12,2)) PRIMARY INDEX account, id;
	CREATE ENGINE IF NOT EXISTS ingest WITH TYPE = M NODES = 2;
	CREATE ENGINE IF NOT EXISTS reports WITH TYPE = S NODES = 1 AUTO_STOP = 5;
	CREATE TENANT IF NOT EXISTS globex WITH RCU_PER_SECOND = 20 WCU_PER_SECOND = 100`

func main() {
	location := "" // in memory
	if len(os.Args) > 1 {
		location = os.Args[1]
	}
	if err := run(context.Background(), location, log.New(os.Stdout, "", 0)); err != nil {
		log.Fatal(err)
	}
}

// books is the host's own count. A real host would send it on to its billing system.
type books struct {
	mu       sync.Mutex
	rcu, wcu map[string]int64
}

func (b *books) add(e stele.UsageEvent) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.rcu[e.Tenant] += e.RCU
	b.wcu[e.Tenant] += e.WCU
}

func run(ctx context.Context, location string, out *log.Logger) (err error) {
	own := &books{rcu: map[string]int64{}, wcu: map[string]int64{}}
	db, err := stele.Open(ctx, location, stele.Options{OnUsage: own.add})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	if _, err := db.Exec(ctx, setUp); err != nil {
		return err
	}
	if err := serve(ctx, db, out, "acme", 400_000); err != nil {
		return err
	}
	if err := serve(ctx, db, out, "globex", 47_000); err != nil {
		return err
	}
	if err := printInvoices(ctx, db, out, own); err != nil {
		return err
	}
	return printCompute(ctx, db, out)
}

// serve loads a tenant's events, and then refreshes its report a few times.
func serve(ctx context.Context, db *stele.DB, out *log.Logger, tenant string, events int) error {
	// exec waits out a debt. A web service would reply 429 with Retry-After instead.
	exec := func(engine, statement string, args ...any) error {
		ctx := stele.WithEngine(stele.WithTenant(ctx, tenant), engine)
		for {
			_, err := db.Exec(ctx, statement, args...)
			wait, inDebt := stele.RetryAfter(err)
			if !inDebt {
				return err
			}
			out.Printf("%s is over its budget, and waits %s", tenant, wait)
			time.Sleep(wait)
		}
	}
	err := exec("ingest", "INSERT INTO events SELECT $1, i, i % 5000 * 0.01 FROM generate_series(1, $2) g(i)", tenant, events)
	for refresh := 0; refresh < 3 && err == nil; refresh++ {
		err = exec("reports", "SELECT id % 7, sum(amount) FROM events WHERE account = $1 GROUP BY 1", tenant)
	}
	return err
}

func printInvoices(ctx context.Context, db *stele.DB, out *log.Logger, own *books) error {
	rows, err := db.Query(ctx, `
		SELECT tenant, sum(rcu), sum(wcu) FROM information_schema.usage
		WHERE tenant <> 'default' AND start_time >= date_trunc('month', now() - INTERVAL '1 hour')
		GROUP BY tenant ORDER BY tenant`)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var tenant string
		var rcu, wcu int64
		if err := rows.Scan(&tenant, &rcu, &wcu); err != nil {
			return err
		}
		out.Printf("%-8s %4d RCU %6d WCU  $%.2f  (this run: %d RCU, %d WCU)",
			tenant, rcu, wcu, float64(rcu)*perRCU+float64(wcu)*perWCU, own.rcu[tenant], own.wcu[tenant])
	}
	return rows.Err()
}

// printCompute prints what the engines cost, which the tenants share.
func printCompute(ctx context.Context, db *stele.DB, out *log.Logger) error {
	rows, err := db.Query(ctx, "SELECT engine_name, sum(consumed_fbu) FROM information_schema.engine_metering_history GROUP BY 1 ORDER BY 1")
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var engine string
		var fbu float64
		if err := rows.Scan(&engine, &fbu); err != nil {
			return err
		}
		out.Printf("engine %-8s %.5f FBU  $%.5f", engine, fbu, fbu*perFBU)
	}
	return rows.Err()
}
