// Operations by lane and status, for when the id is not known.

import { getPage } from '../api.js';
import { h } from '../dom.js';
import { ago, capital, words } from '../format.js';
import { badge, choiceFilter, empty, figure, filters, heading, isFiltered, laneName, name, operationURL, pager, table, textFilter } from '../parts.js';
import { pulse } from '../pulse.js';
import { only } from '../router.js';

const PAGE_SIZE = 50;
const choices = (...names) => names.map((one) => [one, capital(words(one))]);

const standing = ({ status, state, reason, stuck, final }) => (
  h('div.row', badge(status), h('span.quiet', words(state ?? reason)), stuck && badge('stuck'), final && badge('final')));

/** The columns of a list of operations. `linkTo` gives each one's URL. */
export const operationColumns = (linkTo) => [
  { title: 'Operation', kind: 'name', cell: (operation) => h('a', { href: linkTo(operation) }, name(operation.id)) },
  { title: 'Lane', kind: 'brief', cell: laneName },
  { title: 'Type', kind: 'brief quiet', cell: (operation) => operation.type },
  { title: 'Status', cell: standing },
  { title: 'Attempts', kind: 'number', cell: (operation) => figure(operation.attempts) },
  { title: 'Arrived', kind: 'number quiet', cell: (operation) => ago(operation.accepted_at) },
];

const load = (query) => getPage('/operations', { ...only(query, 'destination', 'tenant', 'status', 'state', 'stuck', 'cursor'), limit: PAGE_SIZE });

function render(page, query) {
  const none = isFiltered(query)
    ? empty('No operation matches', 'Rejected records are among the dead letters.')
    : empty('No operations yet', ['Produce one to the topic ', h('code', `${pulse.node.topic_prefix}.operations`), ', or use ', h('code', 'engine send'), '.']);
  return [
    heading('Operations', 'Grouped by lane. To go straight to one, enter its id at the top.'),
    filters(query,
      choiceFilter('Destination', 'destination', query, pulse.node.destinations),
      textFilter('Tenant', 'tenant', query),
      choiceFilter('Status', 'status', query, choices('pending', 'succeeded', 'dead_lettered', 'cancelled', 'discarded', 'resolved')),
      choiceFilter('State', 'state', query, choices('queued', 'in_flight', 'waiting', 'blocked', 'reconciling')),
      choiceFilter('Lookups', 'stuck', query, [['true', 'Stuck']])),
    h('div.panel',
      page.items.length ? table('Operations', operationColumns(operationURL), page.items, (operation) => ({ 'data-key': operationURL(operation) })) : none,
      pager(query, page, 'operation')),
  ];
}

export default { title: 'Operations', section: '/operations', load, render };
