// Everything on the page is built here, from elements and text nodes. No string is ever read as markup.

export const $ = selector => document.querySelector(selector);

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const note = (className, text) => element('p', {className}, text);
export const span = (className, ...children) => element('span', {className}, ...children);
export const link = (text, onclick) => element('button', {className: 'link', type: 'button', title: text, onclick}, text);

/** A figure with a bar that is `share` full. */
export function withBar(text, share, high) {
  const fill = span('');
  fill.style.width = `${100 * share}%`;
  return span('', text, span(high ? 'bar high' : 'bar', fill));
}

/** Each column has a `title`, a `cell` function of the row, and perhaps a `className`. */
export function table(columns, rows) {
  const cell = ({className = '', cell}, row) => {
    const content = cell(row);
    return element('td', {className, title: content.length > 20 ? content : ''}, content);
  };
  const heads = columns.map(({className = '', title}) => element('th', {className, scope: 'col'}, title));
  return element('table', {},
    element('thead', {}, element('tr', {}, ...heads)),
    element('tbody', {}, ...rows.map(row => element('tr', {}, ...columns.map(column => cell(column, row))))));
}

/** Replaces the options of a select, and keeps its choice if that is still there. */
export function setOptions(select, options) {
  const chosen = select.value;
  select.replaceChildren(...options.map(([text, value]) => new Option(text, value, false, value === chosen)));
}
