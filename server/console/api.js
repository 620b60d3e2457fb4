// The console is an ordinary client of /v1/sql, so it sees only what its user may.

// Not from the page's URL as a whole: fetch refuses one that has credentials in it.
const endpoint = new URL('v1/sql', location.origin + location.pathname);

// Integers past 2^53 keep their digits, where the browser offers the source text.
function keepDigits(_, value, context) {
  const rounded = typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return rounded && /^-?\d+$/.test(context?.source) ? BigInt(context.source) : value;
}

/** Runs SQL. The result has `error` or `output`, and the cost either way. */
export async function run(params, signal) {
  let response, reply;
  try {
    response = await fetch(endpoint, {method: 'POST', body: new URLSearchParams(params), signal});
    reply = JSON.parse(await response.text(), keepDigits);
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new Error(response ? `The server answered ${response.status}, but not in JSON.` : 'The server cannot be reached.');
  }
  const cost = JSON.parse(response.headers.get('x-greptime-metrics') ?? '{}');
  return {...reply, rcu: cost.greptime_cloud_rcu ?? 0, wcu: cost.greptime_cloud_wcu ?? 0};
}

/** Runs the values of `queries` in one request, and returns the rows of each, as objects, under its key. */
export async function select(queries, signal) {
  const reply = await run({sql: Object.values(queries).join(';\n')}, signal);
  if (reply.error) throw new Error(reply.error);
  const objects = ({schema, rows}) => rows.map(row => Object.fromEntries(schema.column_schemas.map((c, i) => [c.name, row[i]])));
  return Object.fromEntries(Object.keys(queries).map((key, i) => [key, objects(reply.output[i].records)]));
}

export const literal = text => `'${text.replaceAll("'", "''")}'`;
export const identifier = name => `"${name.replaceAll('"', '""')}"`;
