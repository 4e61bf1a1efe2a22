// The parts that views are made of.

import { h } from './dom.js';
import { count, now, plural, words } from './format.js';
import { indent, tokens } from './json.js';
import { go, url } from './router.js';
import { toneOf } from './words.js';

/** Longer JSON is shown without colour, which takes an element for each token. */
const MAX_COLOURED = 20_000;

export const heading = (title, lead, ...aside) => h('div.heading', h('div', h('h1', title), lead && h('p', lead)), aside);

export function panel(title, aside, ...content) {
  return h('section.panel', { 'data-key': title, 'aria-label': title }, h('header', h('h2', title), aside), content);
}

export const badge = (text, tone = toneOf(text)) => h('span.badge', { class: tone }, words(text));
export const dot = (tone, ...text) => h('span.dot', { class: tone }, text);
export const notice = (tone, title, ...content) => h('div.notice', { class: tone }, h('strong', title), content);
export const empty = (title, text, ...actions) => h('div.empty', h('strong', title), h('p', text), actions);
export const button = (label, onclick, attributes = {}) => h('button', { type: 'button', onclick, ...attributes }, label);
export const nothing = (text = '–') => h('span.nothing.quiet', text);
export const figure = (n) => (n ? count(n) : nothing('0'));

/** Sets a user's name for something apart from the text around it, whichever way it reads. */
export const name = (text) => h('bdi', text);

export const laneName = ({ destination, tenant }) => [destination ? name(destination) : h('span.quiet', '–'), tenant && [h('span.quiet', ' / '), name(tenant)]];

export const operationURL = ({ id, destination, tenant }) => url('/operations', { id, destination, tenant });
export const deliveryURL = (id) => url('/webhooks', { delivery: id });
export const letterURL = (letter) => url('/dead-letter', { outcome_id: letter.outcome_id });

/** The status of an answer and the error in it, as far as there are any. */
export const failureLine = (status, message) => [status && [h('span.mono.quiet', status), ' '], message];

/** Lists [label, value] pairs, leaving out those with no value. */
export function facts(...pairs) {
  return h('dl.facts', pairs.filter(([, value]) => value).map(([label, value]) => [h('dt', label), h('dd', value)]));
}

/**
 * Makes a table. A column has a title, a cell function and a kind, which is
 * its CSS classes; `head` replaces the title in the header. `attributes` must give each row a data-key.
 */
export function table(label, columns, rows, attributes) {
  const shown = columns.filter(Boolean);
  return h('table', { 'aria-label': label },
    h('thead', h('tr', shown.map(({ title, head, kind }) => h('th', { scope: 'col', class: kind }, head ?? title)))),
    h('tbody', rows.map((row) => h('tr', attributes(row),
      shown.map((column) => cell(column, row))))));
}

function cell({ title, kind = '', cell: content }, row) {
  const element = h('td', { class: kind, 'data-label': kind.includes('number') && title }, content(row));
  if (/name|brief|cut/.test(kind)) element.title = element.textContent;
  return element;
}

export const actionsColumn = (buttons) => ({ head: h('span.unseen', 'Actions'), kind: 'actions tight', cell: (row) => h('div.row', buttons(row)) });

/** Shows text that can be scrolled by keyboard. */
export const textBlock = (label, content) => h('pre', { tabindex: 0, role: 'group', 'aria-label': label }, content);

/** Shows JSON, indented. */
export function jsonBlock(label, json) {
  const text = indent(json);
  return textBlock(label, text.length > MAX_COLOURED ? text : coloured(text));
}

function coloured(text) {
  let from = 0;
  return Array.from(tokens(text), (token) => {
    const space = text.slice(from, token.start);
    from = token.end;
    if (text[token.end] === ':') return [space, h('span.name', token.text)];
    return /^[-\w]/.test(token.text) ? [space, h('span.literal', token.text)] : space + token.text;
  });
}

/** Shows base64 as text if that is what it holds. */
export function bytesBlock(label, base64) {
  try {
    const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
    return textBlock(label, new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    return [h('p.quiet', 'These bytes are not UTF-8, so they are shown in base64.'), textBlock(label, base64)];
  }
}

/** Shows whichever body a response or a delivery has. */
export function bodyBlock(label, { body, body_text: text, body_base64: base64 }) {
  return (body && jsonBlock(label, body.text)) || (text && textBlock(label, text)) || (base64 && bytesBlock(label, base64));
}

export const field = (label, control) => h('label.field', h('span', label), control);

export function textFilter(label, key, query) {
  const placeholder = query[key] === '' ? 'None' : 'Any';
  return field(label, h('input', { name: key, value: query[key] ?? '', placeholder, autocomplete: 'off', spellcheck: 'false' }));
}

/** A filter with a list of choices, each a name or a [value, label] pair. */
export function choiceFilter(label, key, query, choices, all = 'Any') {
  const pairs = [['', all], ...choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]))];
  const chosen = query[key] ?? '';
  if (!pairs.some(([value]) => value === chosen)) pairs.push([chosen, chosen]);
  return field(label, h('select', { name: key, onchange: (event) => event.target.form.requestSubmit() },
    pairs.map(([value, text]) => h('option', { value, selected: value === chosen, 'data-key': value }, text))));
}

export const timeFilter = (query) => choiceFilter('Time', 'hours', query, [['1', 'Last hour'], ['24', 'Last 24 hours'], ['168', 'Last 7 days']]);

/** The time from which a timeFilter selects. */
export const sinceOf = ({ hours }) => (Number(hours) > 0 ? new Date(now() - hours * 3_600_000).toISOString() : undefined);

/** A form that puts its fields into the URL. What it has no field for is kept, but for the page. */
export function filters(query, ...fields) {
  const { cursor, ...kept } = query;
  const onsubmit = (event) => {
    event.preventDefault();
    // An empty value in the URL selects the empty tenant, and stands until something is typed.
    const entered = Array.from(new FormData(event.target), ([key, value]) => [key, value || (kept[key] === '' ? '' : undefined)]);
    go(url(location.pathname, { ...kept, ...Object.fromEntries(entered) }));
  };
  return h('form.filters', { onsubmit, 'aria-label': 'Filters' },
    fields, h('button', 'Filter'), isFiltered(query) && h('a.button', { href: location.pathname }, 'Clear'));
}

export const isFiltered = (query) => Object.keys(query).some((key) => key !== 'cursor');

/** The page before each one that this tab has been offered, since a cursor only leads forward. */
const previous = new Map();

/** The foot of a listing, which links to the pages around this one. */
export function pager(query, { items, next, total }, ...noun) {
  if (items.length === 0 && !query.cursor) return null;
  const paged = next || query.cursor;
  const summary = paged && total ? `${count(items.length)} of ${plural(total, ...noun)}` : `${plural(items.length, ...noun)}${paged ? ' on this page' : ''}`;
  const page = (cursor) => url(location.pathname, { ...query, cursor });
  if (next) previous.set(page(next), page(query.cursor));
  const back = previous.get(page(query.cursor));
  return h('footer', h('span', summary), h('nav.row', { 'aria-label': 'Pages' },
    query.cursor && h('a.button', { href: back ?? page(undefined), 'data-key': 'back' }, back ? 'Previous' : 'First page'),
    next && h('a.button', { href: page(next), rel: 'next', 'data-key': 'next' }, 'Next')));
}
