-- stele: echo

-- A tour of Stele. Run it with: go run ./cmd/stele -f examples/tour.sql
--
-- A table is stored as tablets: immutable, compressed, a column at a time,
-- and sorted by the primary index.
CREATE TABLE rankings (
    GameID INTEGER, PlayerID INTEGER, MaxLevel INTEGER,
    TotalScore BIGINT, PlaceWon INTEGER, TournamentID INTEGER
) PRIMARY INDEX GameID, TournamentID, PlayerID;

-- Stele merges tablets in the background. Turn that off, to watch VACUUM do it.
SET auto_merge = false;

-- Load four million rows. Each statement reports its cost:
-- a WCU is 1 KiB written, and an RCU is 1 MiB scanned.
INSERT INTO rankings
SELECT 1 + i % 40, luck % 500000, 1 + luck % 97 * (i % 40) / 40,
       luck % 1000003, 1 + luck % 101, 1 + i / 40 % 500
FROM (SELECT i, i::BIGINT * i * 7919 % 2147483647 AS luck FROM generate_series(0, 3999999) g(i)) AS dice;

SELECT number_of_rows, number_of_tablets, compressed_bytes, uncompressed_bytes
FROM information_schema.tables;

-- 1. PRUNING. This query needs every row, but only three of the columns.
SELECT GameID, count(*) AS entries, round(avg(MaxLevel)) AS level, max(TotalScore) AS best
FROM rankings GROUP BY GameID ORDER BY level DESC, GameID LIMIT 3;

-- A filter on the primary index reads one block of one tablet.
SELECT PlayerID, TotalScore FROM rankings
WHERE GameID = 7 AND TournamentID = 250 ORDER BY TotalScore DESC LIMIT 3;

-- EXPLAIN shows what is pruned, and the most that a query can cost.
EXPLAIN SELECT avg(TotalScore) FROM rankings WHERE GameID = 7;

-- 2. CHANGES. A DELETE rewrites nothing: it marks rows in a tablet's delete log.
DELETE FROM rankings WHERE PlaceWon > 75;

-- An UPDATE is a delete and an insert, so it can change the primary index too.
UPDATE rankings SET GameID = 41 WHERE GameID = 40 AND TournamentID <= 10;

-- 3. TRANSACTIONS see one snapshot, and their own changes.
BEGIN;
DELETE FROM rankings WHERE GameID = 41;
SELECT count(*) AS inside FROM rankings WHERE GameID = 41;
ROLLBACK;
SELECT count(*) AS afterwards FROM rankings WHERE GameID = 41;

-- 4. AGGREGATING INDEXES hold a query's groups, ready-made, beside each tablet.
CREATE AGGREGATING INDEX by_level ON rankings (
    MaxLevel, count(*), avg(TotalScore), max(TotalScore), count(DISTINCT GameID)
);

-- Queries use one unasked. Compare the RCU with that of the first query.
SELECT MaxLevel, count(*) AS entries, max(TotalScore) AS best, count(DISTINCT GameID) AS games
FROM rankings GROUP BY MaxLevel ORDER BY MaxLevel LIMIT 3;

-- A write updates the index in the same commit, even one that takes a group's maximum.
DELETE FROM rankings WHERE MaxLevel = 1 AND TotalScore > 999000;
SELECT max(TotalScore) AS best FROM rankings WHERE MaxLevel = 1;
EXPLAIN SELECT max(TotalScore) FROM rankings WHERE MaxLevel = 1;

-- 5. UPKEEP. Fragmentation is the percentage of stored rows that are deleted.
SELECT number_of_rows, number_of_tablets, round(fragmentation) AS fragmentation
FROM information_schema.tables;

-- VACUUM merges tablets and leaves the deleted rows out.
VACUUM rankings;

-- 6. THE BILL for all of the above.
SELECT count(*) AS statements, sum(rcu) AS rcu, sum(wcu) AS wcu
FROM information_schema.engine_query_history;
