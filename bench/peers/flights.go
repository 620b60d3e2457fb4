package main

import (
	"context"
	"os"
	"path/filepath"
)

func flightsData() dataset {
	return dataset{"flights", func(context.Context) ([]table, error) {
		folder := os.Getenv("STELE_TESTDATA")
		if folder == "" {
			return nil, errNoData
		}
		const columns = "date TIMESTAMP, delay BIGINT, distance BIGINT, origin TEXT, destination TEXT"
		return []table{{"flights", columns, "origin, destination, date", filepath.Join(folder, "flights-3m.parquet")}}, nil
	}}
}

// Each query has a total order. Only by-origin and routes group by a prefix of
// the key, and none filters by one.
var flightQueries = []namedQuery{
	{"filter", `SELECT count(*), avg(delay), max(distance) FROM flights WHERE delay > 15 AND distance BETWEEN 500 AND 1500`},
	{"text-filter", `SELECT count(*), sum(distance), min(date) FROM flights
		WHERE (destination LIKE 'S%' OR destination IN ('JFK', 'LGA', 'EWR')) AND extract(dow FROM date) IN (0, 6)`},
	{"by-origin", `SELECT origin, count(*) AS n, avg(delay) FROM flights GROUP BY origin ORDER BY n DESC, origin LIMIT 10`},
	{"by-hour", `SELECT extract(hour FROM date) AS h, count(*), avg(delay), sum(CASE WHEN delay > 15 THEN 1 ELSE 0 END)
		FROM flights GROUP BY h ORDER BY h`},
	{"routes", `SELECT origin, destination, count(*), avg(delay) AS late FROM flights
		GROUP BY origin, destination HAVING count(*) > 1000 ORDER BY late DESC, origin, destination LIMIT 20`},
	{"destination-days", `SELECT destination, date_trunc('day', date) AS d, sum(delay) AS total, max(delay) FROM flights
		GROUP BY destination, d ORDER BY total DESC, destination, d LIMIT 20`},
	{"busiest-minutes", `SELECT date, count(*) AS n, sum(distance) FROM flights GROUP BY date ORDER BY n DESC, date LIMIT 10`},
	{"distinct-by-destination", `SELECT destination, count(DISTINCT origin) AS origins, count(DISTINCT delay) FROM flights
		GROUP BY destination ORDER BY origins DESC, destination LIMIT 10`},
	{"distinct-pairs", `SELECT count(*) FROM (SELECT DISTINCT distance, delay FROM flights) pairs`},
	{"top-delays", `SELECT date, origin, destination, delay, distance FROM flights WHERE distance > 300
		ORDER BY delay * 1000 - distance DESC, date, origin, destination, delay LIMIT 100`},
}

func flightsSuite(open func() (pair, error)) suite {
	return suite{name: "flights", target: 0.7, tasks: queryTasks(flightQueries, open)}
}
