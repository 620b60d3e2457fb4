package main

import (
	"context"
	"fmt"
	"sync"
	"time"
)

const (
	// destination does not lead the primary index, so each tablet has nearly every group.
	indexAggregates = "count(*), count(delay), sum(distance), avg(delay), min(delay), max(delay), count(DISTINCT delay)"
	createIndex     = "CREATE AGGREGATING INDEX by_destination ON flights (destination, " + indexAggregates + ")"
	groupedQuery    = "SELECT destination, " + indexAggregates + " FROM flights GROUP BY destination ORDER BY destination"
	// deletedPerRound is how many of the largest delays each round deletes, ties aside.
	deletedPerRound = 100
)

// indexSuite asks what an aggregating index holds. DuckDB has none, and reads its table.
func indexSuite(ctx context.Context, w *workspace) suite {
	plain := w.writePair(ctx, flightsData())
	open := sync.OnceValues(func() (pair, error) {
		p, err := plain()
		if err != nil {
			return p, err
		}
		return p, execAll(ctx, p[stele], createIndex)
	})
	grouped := queryTask("grouped", open, func() (string, error) { return groupedQuery, nil })
	grouped.target = 0.03

	// A text that is new each round has no plan yet, and no merged result.
	asked := 0
	first := queryTask("grouped-first-time", open, func() (string, error) {
		asked++
		return fmt.Sprintf("%s LIMIT %d", groupedQuery, 1000+asked), nil
	})

	deleteAndAsk := func(ctx context.Context, e engine, _ int) (float64, answer, error) {
		p, err := open()
		if err != nil {
			return 0, nil, err
		}
		var least int64
		err = p[e].QueryRowContext(ctx, fmt.Sprint("SELECT delay FROM flights ORDER BY delay DESC NULLS LAST LIMIT 1 OFFSET ", deletedPerRound-1)).Scan(&least)
		if err != nil {
			return 0, nil, err
		}
		start := time.Now()
		if _, err := p[e].ExecContext(ctx, "DELETE FROM flights WHERE delay >= $1", least); err != nil {
			return 0, nil, err
		}
		a, err := fetch(p[e].QueryContext(ctx, groupedQuery))
		return time.Since(start).Seconds(), a, err
	}
	return suite{name: "index", tasks: []task{grouped, first, {name: "delete-largest-and-ask", target: 0.5, ordered: true, run: deleteAndAsk}}}
}
