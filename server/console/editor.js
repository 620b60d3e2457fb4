// The SQL box.

import {run} from './api.js';
import {$, element, note, span, table} from './dom.js';
import {number, plural, value} from './format.js';

const shownRows = 1000, shownCharacters = 2000;
const box = $('#sql'), button = $('#run'), cost = $('#cost'), results = $('#results');
let running = null;

/** Puts a statement in the box, without running it. */
export function edit(sql) {
  box.value = sql;
  box.focus();
}

/** Makes the box work. `afterRun` follows each run. */
export function startEditor(afterRun) {
  const start = () => runBox().then(afterRun);
  button.onclick = () => running ? running.abort() : start();
  box.onkeydown = event => {
    if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    if (!running) start();
  };
}

async function runBox() {
  const sql = box.value.slice(box.selectionStart, box.selectionEnd).trim() || box.value.trim() && box.value || box.placeholder;
  running = new AbortController();
  button.textContent = 'Cancel';
  cost.textContent = 'Running…';
  try {
    const reply = await run({sql, engine: $('#engine').value, limit: shownRows}, running.signal);
    cost.textContent = `${number(reply.rcu)} RCU · ${number(reply.wcu)} WCU · ${number(reply.execution_time_ms)} ms`;
    results.replaceChildren(...reply.error ? [failure(reply.error)] : reply.output.flatMap(output));
  } catch (error) {
    cost.textContent = '';
    results.replaceChildren(running.signal.aborted ? note('quiet', 'Cancelled. Statements that had finished are not undone.') : failure(error.message));
  }
  running = null;
  button.textContent = 'Run';
}

const failure = message => element('p', {className: 'error', role: 'alert'}, message);

function output({records, affectedrows}) {
  if (!records) return [note('quiet', `${plural(affectedrows, 'row')} affected`)];
  const columns = records.schema.column_schemas.map(({name, data_type: type}, i) => ({
    title: span('', name, element('small', {}, type)),
    className: /^(Int\d|Float|Decimal)/.test(type) ? 'number' : '',
    cell: row => row[i] === null ? span('null', 'NULL') : abridged(value(row[i], type)),
  }));
  const count = plural(records.total_rows, 'row');
  return [
    element('div', {className: 'rows', tabIndex: 0}, table(columns, records.rows)),
    note('quiet', records.total_rows > records.rows.length ? `The first ${number(records.rows.length)} of ${count}` : count),
  ];
}

const abridged = text => text.length > shownCharacters ? `${text.slice(0, shownCharacters)}…` : text;
