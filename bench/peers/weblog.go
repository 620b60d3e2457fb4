package main

import (
	"context"
	"fmt"
	"path/filepath"
)

// weblogSource makes the rows from hashes of their numbers, so every run has the
// same. A power of a uniform number makes a few pages, phrases and users
// frequent, and leaves millions that come once or twice.
var weblogSource = []string{
	`CREATE MACRO uniform(i, salt) AS (hash(i * 16 + salt) % 1000000007) / 1000000007.0`,
	`CREATE MACRO skewed(i, salt, size, steepness) AS floor(size * pow(uniform(i, salt), steepness))::BIGINT`,
	`CREATE MACRO syllable(n) AS substr('bakotirenmalusodiperganvolechistramunfelquo', 1 + (n % 41)::INTEGER, 2 + (n // 41 % 2)::INTEGER)`,
	`CREATE MACRO word(n) AS syllable(hash(n)) || syllable(hash(n) // 100) || syllable(hash(n) // 10000)`,
	`CREATE MACRO page(n) AS 'https://' || word(skewed(n, 1, 5000, 3)) || '.example/' || word(skewed(n, 2, 300, 2)) || '/'
		|| word(skewed(n, 3, 50000, 2)) || '-' || word(n) || CASE WHEN n % 3 = 0 THEN '?id=' || n || '&from=' || word(n % 97) ELSE '.html' END`,
	`CREATE MACRO phrase(n) AS word(skewed(n, 4, 2000, 2)) || ' ' || word(skewed(n, 5, 40000, 2)) || CASE WHEN n % 2 = 0 THEN ' ' || word(n) ELSE '' END`,
	`CREATE VIEW hits AS SELECT
		TIMESTAMP '2025-03-01' + to_microseconds(i * 250000) AS ts,
		(hash(visitor) >> 1)::BIGINT AS user_id,
		skewed(visitor, 6, 3000, 4)::INTEGER AS region,
		page(page_number) AS url,
		CASE WHEN searched THEN phrase(phrase_number) ELSE '' END AS phrase,
		'Mozilla/5.0 (' || word(skewed(visitor, 7, 40, 2)) || ') ' || word(skewed(visitor, 8, 12, 2)) || '/1' || skewed(visitor, 9, 30, 1) AS agent,
		([200, 304, 404, 301, 500])[1 + skewed(i, 10, 5, 8)]::SMALLINT AS status,
		skewed(i, 11, 2000000, 5)::INTEGER AS bytes
		FROM (SELECT i, skewed(i, 12, 5000000, 2) AS visitor, skewed(i, 13, 4000000, 4) AS page_number,
			uniform(i, 14) < 0.2 AS searched, skewed(i, 15, 2000000, 3) AS phrase_number FROM range(10000000) r(i))`,
}

func (w *workspace) weblogData() dataset {
	const columns = "ts TIMESTAMP, user_id BIGINT, region INTEGER, url TEXT, phrase TEXT, agent TEXT, status SMALLINT, bytes INTEGER"
	return dataset{"weblog", func(ctx context.Context) ([]table, error) {
		dir, err := w.kept("weblog", func(dir string) error {
			export := fmt.Sprintf("COPY hits TO %s", quote(filepath.Join(dir, "hits.parquet")))
			_, err := w.askDuck(ctx, append(weblogSource, export)...)
			return err
		})
		return []table{{"hits", columns, "ts", filepath.Join(dir, "hits.parquet")}}, err
	}}
}

// Each query has a total order.
var weblogQueries = []namedQuery{
	{"like", `SELECT count(*) FROM hits WHERE url LIKE '%vole%'`},
	{"like-by-phrase", `SELECT phrase, min(url), count(*) AS n FROM hits WHERE url LIKE '%stra%' AND phrase <> ''
		GROUP BY phrase ORDER BY n DESC, phrase LIMIT 10`},
	{"ilike", `SELECT count(*), sum(bytes) FROM hits WHERE phrase ILIKE '%KOT%'`},
	{"users", `SELECT count(DISTINCT user_id) FROM hits`},
	{"phrases", `SELECT count(DISTINCT phrase) FROM hits`},
	{"users-by-region", `SELECT region, count(DISTINCT user_id) AS users, count(*), avg(bytes) FROM hits GROUP BY region ORDER BY users DESC, region LIMIT 10`},
	{"users-by-phrase", `SELECT phrase, count(DISTINCT user_id) AS users FROM hits WHERE phrase <> '' GROUP BY phrase ORDER BY users DESC, phrase LIMIT 10`},
	{"top-urls", `SELECT url, count(*) AS n FROM hits GROUP BY url ORDER BY n DESC, url LIMIT 10`},
	{"top-phrases", `SELECT phrase, count(*) AS n FROM hits WHERE phrase <> '' GROUP BY phrase ORDER BY n DESC, phrase LIMIT 10`},
	{"top-users", `SELECT user_id, count(*) AS n, sum(bytes) FROM hits GROUP BY user_id ORDER BY n DESC, user_id LIMIT 10`},
	{"user-phrases", `SELECT user_id, phrase, count(*) AS n FROM hits GROUP BY user_id, phrase ORDER BY n DESC, user_id, phrase LIMIT 10`},
	{"by-agent", `SELECT agent, status, count(*) AS n, avg(length(url)) FROM hits GROUP BY agent, status ORDER BY n DESC, agent, status LIMIT 10`},
	{"by-host", `SELECT split_part(url, '/', 3) AS host, count(*) AS n, sum(bytes) FROM hits GROUP BY host ORDER BY n DESC, host LIMIT 10`},
	{"first-phrases", `SELECT phrase, ts FROM hits WHERE phrase <> '' ORDER BY phrase, ts LIMIT 10`},
	{"largest", `SELECT * FROM hits WHERE url LIKE '%quo%' ORDER BY bytes DESC, ts LIMIT 10`},
}

func weblogSuite(ctx context.Context, w *workspace) suite {
	return suite{name: "weblog", target: 0.9, tasks: queryTasks(weblogQueries, w.queryPair(ctx, w.weblogData()))}
}
