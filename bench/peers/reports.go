package main

// reportQueries try, on the flights, the operators that the other suites leave out.
// Each has a total order.
var reportQueries = []namedQuery{
	{"top-of-each", `SELECT count(*), sum(delay) FROM (
		SELECT delay, row_number() OVER (PARTITION BY destination ORDER BY delay DESC) AS r FROM flights) ranked WHERE r <= 3`},
	{"lag", `SELECT sum(abs(change)) FROM (
		SELECT delay - lag(delay) OVER (PARTITION BY origin, destination ORDER BY date, delay) AS change FROM flights) changes`},
	{"moving-average", `SELECT max(late) FROM (
		SELECT avg(delay) OVER (PARTITION BY origin ORDER BY date, delay ROWS 10 PRECEDING) AS late FROM flights) averages`},
	{"above-average", `SELECT count(*) FROM (SELECT delay, avg(delay) OVER (PARTITION BY destination) AS usual FROM flights) f WHERE delay > usual`},
	{"sort", `SELECT origin, date FROM flights ORDER BY date, origin OFFSET 2999990`},
	{"far-page", `SELECT date, delay FROM flights ORDER BY date, delay LIMIT 10 OFFSET 1000000`},
	{"median", `SELECT origin, median(delay) FROM flights GROUP BY origin ORDER BY origin`},
	{"string-agg", `SELECT origin, length(string_agg(destination, ',')) FROM flights GROUP BY origin ORDER BY origin`},
	{"extremes", `SELECT min(date), max(date), min(origin), max(delay) FROM flights`},
	{"rollup", `SELECT origin, count(*), count(DISTINCT destination) FROM flights GROUP BY ROLLUP (origin) ORDER BY origin NULLS LAST`},
	{"time-join", `SELECT count(*) FROM flights a JOIN flights b ON b.date > a.date AND b.date < a.date + INTERVAL '10 minutes'
		WHERE a.origin = 'SMF' AND b.origin = 'ONT'`},
	{"union", `SELECT count(*) FROM (SELECT origin, date FROM flights UNION SELECT destination, date FROM flights) visits`},
}

func reportsSuite(open func() (pair, error)) suite {
	return suite{name: "reports", tasks: queryTasks(reportQueries, open)}
}
