// Uses the console as a person would. TestConsoleInChromium runs it, and made the data.
const assert = require('node:assert/strict');
const {chromium} = require('playwright-core');

const [executablePath, filledURL, emptyURL, markup] = process.argv.slice(2);
const problems = [];

async function open(browser, url, options) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(60_000);
  page.on('pageerror', error => problems.push(error.message));
  page.on('dialog', dialog => problems.push(`a dialog: ${dialog.message()}`));
  page.on('request', request => request.url().startsWith(`${url}/`) || problems.push(`a request to ${request.url()}`));
  // Chromium also logs each failed request, and some are meant to fail.
  page.on('console', message => message.type() !== 'error' || /status of 40[013]/.test(message.text()) || problems.push(message.text()));
  await page.goto(url);
  await settled(page);
  return page;
}

async function settled(page) {
  await page.waitForSelector('main[aria-busy=false]');
  assert.equal(await page.textContent('#problem'), '');
}

async function choose(page, selector, value) {
  await page.selectOption(selector, {value});
  await settled(page);
}

async function run(page, sql) {
  if (sql) await page.fill('#sql', sql);
  await page.press('#sql', 'Control+Enter');
  await page.waitForSelector('#run:text-is("Run")');
  await settled(page);
}

const rows = (page, section) => page.$$eval(`${section} tbody tr`, all => all.map(row => [...row.cells].map(cell => cell.textContent)));
// Total and maximum RCU, then total and maximum WCU.
const figures = async page => (await page.locator('dd').allTextContents()).join(' ');
const signedIn = username => ({httpCredentials: {username, password: 'secret'}});

async function asAdmin(browser) {
  const page = await open(browser, filledURL, signedIn('ada'));
  assert.equal(await figures(page), '3 2 7 4');
  assert.equal(await page.locator('.chart canvas').count(), 2);
  assert.deepEqual((await rows(page, '#tables'))[0].slice(0, 4), [markup, '2', '25.0%', '1,200']);
  assert.deepEqual((await rows(page, '#engines'))[0].slice(0, 4), ['loads', '4.00', 'stopped', 'S × 2 × 1']);
  const [costliest] = await rows(page, '#statements');
  assert.deepEqual(costliest.slice(0, 2), ['1', '4']);
  assert.match(costliest[2], /^DELETE FROM "<img src=x/);

  await choose(page, '#range', '86400');
  assert.equal(await figures(page), '3 2 17 10');
  await choose(page, '#tenant', markup);
  assert.equal(await figures(page), '0 0 3 3');
  await choose(page, '#tenant', '');
  await choose(page, '#range', 'custom');
  await page.fill('#to', '2030-01-02T10:00');
  await settled(page);
  assert.equal(await figures(page), '0 0 10 10');

  await page.click('#tables button');
  await run(page);
  assert.equal((await rows(page, '#results')).length, 100);
  assert.match(await page.textContent('#cost'), /^1 RCU · 0 WCU/);
  await run(page, `SELECT '<b>x</b>' AS "<b>y</b>", 9007199254740993, NULL, DATE '2030-01-02', TIMESTAMP '1969-12-31 23:59:59.25'`);
  assert.deepEqual(await rows(page, '#results'), [['<b>x</b>', '9007199254740993', 'NULL', '2030-01-02', '1969-12-31 23:59:59.25']]);
  await run(page, 'SELECT "<b>z</b>"');
  assert.match(await page.textContent('#results .error'), /<b>z<\/b>/);
  await run(page, 'SELECT * FROM generate_series(1, 5000) g(i)');
  assert.match(await page.textContent('#results p'), /1,000 of 5,000 rows/);
  assert.equal(await page.locator('main img, main b').count(), 0);

  await page.fill('#sql', 'SELECT max(i % 7) FROM generate_series(1, 1000000000000000) g(i)');
  await page.click('#run');
  await page.click('#run:text-is("Cancel")');
  await page.waitForSelector('#results :text("Cancelled")');
}

async function asReaderOnAPhone(browser) {
  const page = await open(browser, filledURL, {...signedIn('rita'), viewport: {width: 360, height: 700}, colorScheme: 'dark'});
  assert.equal(await figures(page), '2 2 0 0');
  assert.deepEqual(await page.locator('#tenant option').allTextContents(), ['All tenants', 'rita']);
  assert.equal((await rows(page, '#statements')).length, 2);
  await run(page, 'CREATE TABLE t (a INT)');
  assert.match(await page.textContent('#results .error'), /role write/);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
}

async function onANewDatabase(browser) {
  const page = await open(browser, emptyURL);
  assert.equal(await figures(page), '0 0 0 0');
  assert.match(await page.textContent('#tables'), /No tables yet/);
  await run(page, 'CREATE TABLE t (a INT); INSERT INTO t VALUES (1)');
  assert.match(await page.textContent('#cost'), /^0 RCU · 1 WCU/);
  assert.equal((await rows(page, '#tables'))[0][0], 't');
}

(async () => {
  const browser = await chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--disable-quic', '--no-first-run', '--disable-background-networking', '--disable-component-update', '--disable-sync',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  try {
    for (const visit of [asAdmin, asReaderOnAPhone, onANewDatabase]) await visit(browser);
    assert.deepEqual(problems, []);
  } finally {
    await browser.close();
  }
})().catch(error => {
  console.error(error, problems);
  process.exit(1);
});
