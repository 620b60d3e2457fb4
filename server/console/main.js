// The filters, and the panels that follow them.

import {identifier, literal, select} from './api.js';
import {Chart} from './chart.js';
import {$, link, note, setOptions, span, table, withBar} from './dom.js';
import {edit, startEditor} from './editor.js';
import {bytes, duration, number, time} from './format.js';

const minute = 60, hour = 3600, day = 86400;
const mostBars = 120, refreshSeconds = 30, highFragmentation = 20;
const charts = ['rcu', 'wcu'].map(unit => new Chart($(`#${unit} .chart`), unit, zoom));
let loading = null;

// The range is in whole minutes, as the ledger is, and ends by the server's clock.
function chosenRange(now) {
  let to = Math.floor(now / minute) * minute + minute, from = to - Number($('#range').value);
  if ($('#range').value === 'custom') {
    [from, to] = ['#from', '#to'].map(id => $(id).valueAsNumber / 1000);
    if (!(from < to)) throw new Error('The range needs a start, and an end after it.');
  } else {
    setCustom(from, to);
  }
  const least = (to - from) / mostBars;
  const step = [minute, 5 * minute, 15 * minute, hour, 2 * hour, 6 * hour].find(s => s >= least) ?? Math.ceil(least / day) * day;
  return {from, to, step};
}

function setCustom(from, to) {
  $('#from').valueAsNumber = from * 1000;
  $('#to').valueAsNumber = to * 1000;
}

function zoom(from, to) {
  $('#range').value = 'custom';
  setCustom(Math.floor(from / minute) * minute, Math.ceil(to / minute) * minute);
  refresh();
}

function queries({from, to, step}, tenant) {
  const [start, end] = [from, to].map(seconds => `TIMESTAMPTZ ${literal(time(seconds))}`);
  const chosen = `start_time >= ${start} AND start_time < ${end}${tenant && ` AND tenant = ${literal(tenant)}`}`;
  return {
    tenants: 'SELECT DISTINCT tenant FROM information_schema.usage ORDER BY 1 LIMIT 10000',
    usage: `SELECT CAST(EXTRACT(EPOCH FROM start_time) AS BIGINT) / ${step} * ${step} AS start,
        sum(rcu) AS rcu, max(max_rcu_per_second) AS rcu_peak, sum(wcu) AS wcu, max(max_wcu_per_second) AS wcu_peak
      FROM information_schema.usage WHERE ${chosen} GROUP BY 1`,
    engines: 'SELECT * FROM information_schema.engines ORDER BY engine_name',
    consumed: `SELECT engine_name, sum(consumed_fbu) AS fbu FROM information_schema.engine_metering_history
      WHERE end_hour > ${start} AND start_hour < ${end} GROUP BY 1`,
    tables: `SELECT table_name, number_of_rows, compressed_bytes, number_of_tablets, fragmentation
      FROM information_schema.tables WHERE number_of_tablets IS NOT NULL ORDER BY compressed_bytes DESC, table_name`,
    statements: `SELECT * FROM information_schema.engine_query_history
      WHERE ${chosen} AND rcu + wcu > 0 ORDER BY rcu + wcu DESC, query_id DESC LIMIT 10`,
  };
}

async function refresh() {
  loading?.abort();
  const {signal} = loading = new AbortController();
  $('main').ariaBusy = 'true';
  for (const label of document.querySelectorAll('.custom')) label.hidden = $('#range').value !== 'custom';
  try {
    const {clock} = await select({clock: 'SELECT now() AS micros'}, signal);
    const range = chosenRange(Number(clock[0].micros) / 1e6);
    const data = await select(queries(range, $('#tenant').value), signal);
    setOptions($('#tenant'), [['All tenants', ''], ...data.tenants.map(({tenant}) => [tenant, tenant])]);
    showUsage(data.usage, range);
    showTables(data.tables);
    showEngines(data.engines, data.consumed);
    showStatements(data.statements);
    $('#problem').hidden = true;
  } catch (error) {
    if (signal.aborted) return;
    Object.assign($('#problem'), {hidden: false, textContent: `The figures below are not up to date. ${error.message}`});
  }
  $('main').ariaBusy = 'false';
}

function showUsage(rows, {from, to, step}) {
  const byStart = new Map(rows.map(row => [row.start, row]));
  const first = Math.floor(from / step) * step;
  const starts = Array.from({length: Math.ceil((to - first) / step)}, (_, i) => first + i * step);
  for (const chart of charts) {
    const [totals, peaks] = [chart.unit, `${chart.unit}_peak`].map(name => starts.map(start => Number(byStart.get(start)?.[name] ?? 0)));
    $(`#${chart.unit} .total`).textContent = number(totals.reduce((sum, n) => sum + n));
    $(`#${chart.unit} .peak`).textContent = number(Math.max(...peaks));
    chart.show([starts, totals, peaks], {from: first, to: starts.at(-1) + step, step});
  }
}

const figure = (title, cell) => ({title, cell, className: 'number'});

function fill(section, columns, rows, ifEmpty) {
  $(`${section} .rows`).replaceChildren(rows.length ? table(columns, rows) : note('empty', ifEmpty));
}

function showTables(tables) {
  fill('#tables', [
    {title: 'Table', cell: t => link(t.table_name, () => edit(`SELECT * FROM ${identifier(t.table_name)} LIMIT 100`))},
    figure('Tablets', t => number(t.number_of_tablets)),
    figure('Fragmentation', t => withBar(`${t.fragmentation.toFixed(1)}%`, t.fragmentation / 100, t.fragmentation >= highFragmentation)),
    figure('Rows', t => number(t.number_of_rows)),
    figure('Stored', t => bytes(t.compressed_bytes)),
  ], tables, 'No tables yet. Run CREATE TABLE below, or send line protocol to /v1/influxdb/write.');
}

function showEngines(engines, consumed) {
  const isSystem = e => e.engine_name === 'system';
  const names = engines.filter(e => !isSystem(e)).map(e => e.engine_name);
  setOptions($('#engine'), ['system', ...names].map(name => [name, name]));

  const fbu = new Map(consumed.map(row => [row.engine_name, Number(row.fbu)]));
  const dropped = consumed.filter(row => !engines.some(e => e.engine_name === row.engine_name));
  const used = e => fbu.get(e.engine_name) ?? 0, most = Math.max(...fbu.values(), 0) || 1;
  fill('#engines', [
    {title: 'Engine', cell: e => e.engine_name},
    figure('FBU', e => withBar(used(e).toFixed(2), used(e) / most)),
    {title: 'Status', cell: e => span(e.status === 'RUNNING' ? 'good' : 'quiet', e.status?.toLowerCase() ?? 'dropped')},
    {title: 'Type × nodes × clusters', cell: e => e.type && !isSystem(e) ? `${e.type} × ${e.nodes} × ${e.clusters}` : '–'},
    figure('FBU an hour', e => e.fbu_rate == null ? '–' : number(e.fbu_rate)),
  ], [...engines, ...dropped].sort((a, b) => used(b) - used(a)), 'No engines.');
}

const outcomes = {ENDED_SUCCESSFULLY: ['quiet', 'ok'], CANCELED_EXECUTION: ['bad', 'cancelled']};

function showStatements(statements) {
  fill('#statements', [
    figure('RCU', s => number(s.rcu)),
    figure('WCU', s => number(s.wcu)),
    {title: 'Statement', className: 'statement', cell: s => link(s.query_text, () => edit(s.query_text))},
    {title: 'Tenant', cell: s => s.tenant},
    {title: 'Engine', cell: s => s.engine_name},
    figure('Tablets read', s => s.tablets_total ? `${number(s.tablets_scanned)} of ${number(s.tablets_total)}` : '–'),
    figure('Time', s => duration(s.duration_us)),
    {title: 'Started (UTC)', cell: s => time(Number(s.start_time) / 1e6).slice(5)},
    {title: 'Status', cell: s => span(...outcomes[s.status] ?? ['bad', 'failed'])},
  ], statements, 'No statement in this range has cost anything.');
}

for (const id of ['#range', '#from', '#to', '#tenant']) $(id).onchange = refresh;
$('#refresh').onclick = refresh;
startEditor(refresh);
refresh();

// A refresh rebuilds the panels, so it waits while someone is using one.
setInterval(() => {
  const inUse = $('.chart:hover, .rows:hover, .rows:focus-within');
  if (!document.hidden && !inUse && $('#range').value !== 'custom') refresh();
}, refreshSeconds * 1000);
