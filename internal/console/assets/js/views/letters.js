// Dead letters: first by cause, then one by one.

import { batchButtons, groupBatch, selectionBatch } from '../actions/batch.js';
import { letterButtons, letterName } from '../actions/letter.js';
import { get } from '../api.js';
import { h } from '../dom.js';
import { ago, capital, count, plural, words } from '../format.js';
import {
  actionsColumn, badge, button, choiceFilter, empty, failureLine, filters, heading, isFiltered, laneName, letterURL, name, operationURL, pager, panel,
  sinceOf, table, textFilter, timeFilter,
} from '../parts.js';
import { mayAct, pulse } from '../pulse.js';
import { only, url } from '../router.js';
import { draw } from '../screen.js';
import { REASONS } from '../words.js';

const PAGE_SIZE = 50;
const CAUSES_SHOWN = 6;
const STATES = [
  ['closed', 'Closed'], ['all', 'Open and closed'], ['final', 'Final refusals'],
  ...['replaced', 'confirmed', 'replayed', 'discarded', 'resolved'].map((one) => [one, capital(one)]),
];

/** The outcome ids that are ticked. Only those on screen count. */
let ticked = new Set();
let allCauses = false;

const filterOf = (query) => ({ since: sinceOf(query), ...only(query, 'destination', 'tenant', 'id', 'reason', 'source', 'cause', 'state') });

async function load(query) {
  const filter = filterOf(query);
  const [groups, page] = await Promise.all([
    get('/dead-letters/groups', filter),
    get('/dead-letters', { ...filter, order: query.order ?? 'newest', limit: PAGE_SIZE, cursor: query.cursor }),
  ]);
  return { filter, groups, page, incomplete: page.incomplete ?? groups.incomplete };
}

function render({ filter, groups, page }, query) {
  return [
    heading('Dead letters', 'Operations that the engine gave up on or rejected. Each stays open until someone decides; a final refusal is closed from the start.'),
    filters(query,
      choiceFilter('Destination', 'destination', query, pulse.node.destinations),
      textFilter('Tenant', 'tenant', query),
      textFilter('Id', 'id', query),
      choiceFilter('Reason', 'reason', query, Array.from(REASONS.keys(), (reason) => [reason, capital(words(reason))])),
      timeFilter(query),
      choiceFilter('State', 'state', query, STATES, 'Open')),
    groups.total > 0 ? [causes(groups, filter, query), letters(page, query)] : h('div.panel', none(query, page)),
  ];
}

function none(query, page) {
  if (page.incomplete) return empty('None on the shards that answer', 'There may be dead letters on the others.');
  if (isFiltered(query)) return empty('No dead letter matches', 'They may all have been dealt with.', h('a.button', { href: '/dead-letters' }, 'Show all open'));
  return empty('No open dead letters', 'Nothing is waiting for a decision.', h('a.button', { href: '/dead-letters?state=closed' }, 'Show closed ones'));
}

/** Says how many of a group may have applied, if any. */
export const doubtBadge = ({ may_have_applied: n, count: all }) => n > 0 && badge(`${n < all ? `${count(n)} ` : ''}may have applied`, 'doubt');

function causes(groups, filter, query) {
  const shown = allCauses ? groups.items : groups.items.slice(0, CAUSES_SHOWN);
  const pick = (cause) => url('/dead-letters', { ...query, cause, cursor: undefined });
  const title = (group) => group.message || REASONS.get(group.reason);
  const columns = [
    { title: 'Cause', kind: 'cut', cell: (group) => h('a.plain', { href: pick(group.cause) }, failureLine(group.last_status, title(group))) },
    { title: 'Destination', kind: 'brief', cell: laneName },
    {
      title: 'Reason',
      kind: 'tight',
      cell: (group) => h('div.row', badge(group.reason), doubtBadge(group)),
    },
    { title: 'Count', kind: 'number', cell: (group) => h('strong', count(group.count)) },
    { title: 'Newest', kind: 'number quiet', cell: (group) => ago(group.newest) },
    mayAct() && !query.state && actionsColumn((group) => batchButtons(groupBatch(group, filter), `all ${count(group.count)}: ${title(group)}`)),
  ];
  const toggle = () => {
    allCauses = !allCauses;
    draw();
  };
  return panel('By cause',
    query.cause ? h('a', { href: pick(undefined) }, 'Show all causes') : mayAct() && !query.state && h('span.quiet.small', 'An action here takes the whole group'),
    table('Causes', columns, shown, (group) => ({ 'data-key': group.cause })),
    groups.items.length > CAUSES_SHOWN && h('footer',
      h('span', `The largest ${count(shown.length)} of ${plural(groups.items.length + (groups.omitted ?? 0), 'cause')}`),
      button(allCauses ? 'Show fewer' : 'Show more', toggle, { class: 'small', 'data-key': 'more' })));
}

function tickBox(entries, label) {
  const onchange = ({ target }) => {
    for (const { outcome_id: id } of entries) ticked[target.checked ? 'add' : 'delete'](id);
    draw();
  };
  const checked = entries.every((entry) => ticked.has(entry.outcome_id));
  return entries.length > 0 && h('input', { type: 'checkbox', 'aria-label': label, checked, onchange });
}

function state(entry) {
  if (entry.state === 'open') return h('div.row', badge(entry.reason), entry.may_have_applied && badge('may have applied', 'doubt'));
  return h('div.row', badge(entry.state), entry.resolution?.by && h('span.quiet.small', 'by ', name(entry.resolution.by)));
}

function letters(page, query) {
  const open = page.items.filter((entry) => entry.state === 'open');
  const chosen = open.filter((entry) => ticked.has(entry.outcome_id));
  ticked = new Set(chosen.map((entry) => entry.outcome_id));
  const link = (entry) => h('a', { href: entry.status === 'rejected' || entry.state === 'replaced' ? letterURL(entry) : operationURL(entry) }, name(letterName(entry)));
  const oldestFirst = query.order === 'oldest';
  const reverse = url('/dead-letters', { ...query, order: oldestFirst ? undefined : 'oldest', cursor: undefined });
  const columns = [
    mayAct() && open.length > 0 && {
      head: tickBox(open, 'Select all on this page'),
      kind: 'tick',
      cell: (entry) => entry.state === 'open' && tickBox([entry], `Select ${letterName(entry)}`),
    },
    { title: 'Operation', kind: 'name', cell: link },
    { title: 'Lane', kind: 'brief', cell: laneName },
    { title: 'Reason', kind: 'tight', cell: state },
    { title: 'Error', kind: 'cut', cell: (entry) => failureLine(entry.last_status, entry.last_error || entry.message) },
    { title: 'When', kind: 'number quiet', cell: (entry) => ago(entry.at) },
    mayAct() && open.length > 0 && actionsColumn((entry) => entry.state === 'open' && letterButtons(entry, { inRow: true })),
  ];
  const tools = chosen.length > 0
    ? h('div.selection.row', h('strong', `${count(chosen.length)} selected`), batchButtons(selectionBatch(chosen), 'selected'))
    : h('span.quiet.small', oldestFirst ? 'Oldest first · ' : 'Newest first · ', h('a', { href: reverse }, 'Reverse'));
  return panel('One by one', tools,
    table('Dead letters', columns, page.items, (entry) => ({ 'data-key': entry.outcome_id, class: ticked.has(entry.outcome_id) && 'chosen' })),
    pager(query, page, 'dead letter'));
}

export default { title: 'Dead letters', section: '/dead-letters', load, render };
