// What needs attention, and how work is flowing.

import { get } from '../api.js';
import { chart } from '../chart.js';
import { h } from '../dom.js';
import { ago, count, plural, sentence, sum } from '../format.js';
import { badge, dot, empty, failureLine, figure, heading, laneName, name, nothing, panel, table } from '../parts.js';
import { pulse, total } from '../pulse.js';
import { url } from '../router.js';
import { add, levels, rates, totals } from '../samples.js';
import { auditURL, driftBadges } from './audit.js';
import { LANE_STATES, laneTrouble } from './lanes.js';
import { doubtBadge } from './letters.js';

const LANES_SHOWN = 3;
const CAUSES_SHOWN = 3;
const HELD = ['paused', 'breaker_open', 'half_open', 'throttled'];

const series = (label, tone, ...names) => ({ label, tone, names });

const CHARTS = [
  {
    title: 'Throughput', unit: 'outcomes a second', legendTitle: 'Outcomes to date', idle: 'No outcomes in this time', kind: 'outcomes', measure: rates,
    series: [
      series('Succeeded', 'good', 'succeeded'),
      series('Dead-lettered', 'bad', 'dead_lettered'),
      series('Rejected', 'warn', 'rejected'),
      series('Duplicate', 'neutral', 'duplicate'),
      series('By operators', 'info', 'cancelled', 'discarded', 'resolved'),
    ],
  },
  {
    title: 'Failures', unit: 'calls a second', legendTitle: 'Failed calls to date, by class', idle: 'No call failed in this time', kind: 'requests', measure: rates,
    series: [
      series('Transient', 'warn', 'transient'),
      series('Throttled', 'info', 'throttled'),
      series('Uncertain', 'doubt', 'uncertain'),
      series('Permanent', 'bad', 'permanent'),
      series('Credential', 'neutral', 'persistent_recoverable'),
    ],
  },
  {
    title: 'Backlog', unit: 'pending', legendTitle: 'Pending now, by state', idle: 'Nothing was pending in this time', kind: 'pending', measure: levels,
    series: [
      series('Queued', 'info', 'queued'),
      series('Waiting', 'warn', 'waiting'),
      series('In flight', 'good', 'in_flight'),
      series('Reconciling', 'doubt', 'reconciling'),
      series('Blocked', 'neutral', 'blocked'),
    ],
  },
];

const lanesIn = (state) => total((destination) => destination.lanes[state]);

async function load() {
  const [groups, cluster, audits, ...pages] = await Promise.all([
    get('/dead-letters/groups'),
    get('/cluster'),
    get('/audits'),
    ...HELD.map((state) => (lanesIn(state) ? get('/lanes', { state, limit: LANES_SHOWN }) : { items: [] })),
  ]);
  return { groups, cluster, audits, held: new Map(HELD.map((state, i) => [state, pages[i]])) };
}

function render({ groups, cluster, audits, held }) {
  if (!pulse.overview) return heading('Overview');
  const items = [
    ...clusterItems(cluster), ...HELD.flatMap((state) => laneItems(state, held.get(state))),
    ...pulse.overview.destinations.flatMap(lookupItems), ...letterItems(groups), ...auditItems(audits),
  ];
  const serving = cluster.shards.filter(({ phase }) => phase === 'serving').length;
  return [
    heading('Overview', null, h('p', `${plural(cluster.nodes.length, 'node')} · ${count(serving)} of ${plural(cluster.shards.length, 'shard')} serving`)),
    panel('Needs attention', null, h('ul.attention', items.length ? items : allClear())),
    h('div.charts', CHARTS.map(drawChart)),
    panel('Destinations', null, destinations()),
  ];
}

function item(key, tone, title, detail, href) {
  return h('li', { 'data-key': key }, dot(tone), h('div', h('strong', title), h('span.quiet', detail)), href && h('a', { href }, 'View', h('span.unseen', `: ${key}`)));
}

function allClear() {
  if (pulse.problem || pulse.overview.incomplete) return item('unknown', 'neutral', 'Not known', 'Nothing was wrong in what has answered.');
  return item('clear', 'good', 'Nothing', 'No lane is held up, no lookup is in trouble, and no dead letter is open.');
}

function clusterItems({ shards, problem }) {
  const idle = Map.groupBy(shards.filter(({ phase }) => phase !== 'serving'), ({ phase }) => phase);
  return [
    ...(problem ? [item('Kafka', 'bad', 'Kafka does not answer', sentence(problem))] : []),
    ...Array.from(idle, ([phase, some]) => item(phase, phase === 'halted' ? 'bad' : 'warn',
      `${plural(some.length, 'shard')} not serving: ${phase}`, sentence(some.find((shard) => shard.problem)?.problem))),
  ];
}

function laneItems(state, { items: lanes, next }) {
  const { label, tone } = LANE_STATES.get(state);
  const items = lanes.map((lane) => item(`${lane.destination} ${lane.tenant}`, tone,
    [label, ': ', laneName(lane)], [laneTrouble(lane), ` ${count(lane.backlog)} pending.`],
    url('/lanes', { destination: lane.destination, tenant: lane.tenant })));
  // The count is a moment older than the page, and a short hold may have ended between them.
  const more = next ? lanesIn(state) - lanes.length : 0;
  return more > 0 ? [...items, item(label, tone, `${label}: ${plural(more, 'more lane')}`, '', url('/lanes', { state }))] : items;
}

function lookupItems({ name: destination, stuck, last_stuck: example, blind_lookups: blind = [] }) {
  const items = blind.map(({ route, misses, cause }) => item(`blind ${destination} ${route}`, 'bad',
    ['Blind lookup: ', name(destination), ', ', name(route)],
    `${count(misses)} checks missed a record that exists, so it proves no absence. Likely cause: ${cause}.`));
  if (!stuck) return items;
  return [...items, item(`stuck ${destination}`, 'doubt', [`${plural(stuck, 'operation')} stuck on lookups at `, name(destination)],
    example ? [name(example.id), `: ${example.problem}`] : 'Their lookups keep settling nothing.', url('/operations', { destination, stuck: 'true' }))];
}

function letterItems(groups) {
  // Those that may have applied come first: someone may have been charged.
  const ranked = groups.items.toSorted((a, b) => Math.sign(b.may_have_applied) - Math.sign(a.may_have_applied)).slice(0, CAUSES_SHOWN);
  const items = ranked.map((group) => item(`dead letters ${group.cause}`, group.may_have_applied ? 'doubt' : 'bad',
    [plural(group.count, 'dead letter'), group.destination && [' at ', name(group.destination)]],
    [failureLine(group.last_status, group.message), ' ', doubtBadge(group)],
    url('/dead-letters', { cause: group.cause })));
  const more = groups.total - sum(ranked.map((group) => group.count));
  return more > 0 ? [...items, item('dead letters', 'bad', plural(more, 'more dead letter'), 'With other causes.', '/dead-letters')] : items;
}

function auditItems({ items: audits }) {
  const lanes = audits.flatMap((audit) => audit.lanes).filter((lane) => lane.findings || lane.error);
  const items = lanes.slice(0, LANES_SHOWN).map((lane) => item(`audit ${lane.audit} ${lane.tenant}`, 'warn',
    [lane.error ? 'Audit failed: ' : 'Drift: ', laneName(lane)], lane.error ? sentence(lane.error) : h('span.row', driftBadges(lane)), auditURL(lane)));
  const more = lanes.length - items.length;
  return more > 0 ? [...items, item('audits', 'warn', `Audits: ${plural(more, 'more lane')}`, '', '/audit')] : items;
}

function drawChart({ kind, measure, series: all, ...labels }) {
  const now = totals(pulse.overview, kind);
  return chart({ ...labels, ...measure(kind, all.map(({ names }) => names)), series: all.map((one) => ({ ...one, figure: add(now, one.names) })) });
}

function failureShare({ requests }) {
  const calls = sum(requests);
  return calls ? `${((1 - (requests.success ?? 0) / calls) * 100).toFixed(1)}%` : nothing();
}

function laneSummary({ lanes }) {
  const held = HELD.filter((state) => lanes[state]);
  if (sum(lanes) === 0) return nothing('No lanes yet');
  return h('div.row', [...held, lanes.ok && 'ok'].filter(Boolean).map((state) => {
    const { label, tone } = LANE_STATES.get(state);
    return badge(`${count(lanes[state])} ${label.toLowerCase()}`, tone);
  }));
}

function destinations() {
  const rows = pulse.overview.destinations.toSorted((a, b) => Number(!a.name) - Number(!b.name));
  if (rows.length === 0) return empty('No destinations', 'Add the APIs to call under “destinations” in the configuration.');
  const link = (path, row, n, more) => (n && row.name ? h('a', { href: url(path, { destination: row.name, ...more }) }, count(n)) : figure(n));
  return table('Destinations', [
    { title: 'Destination', kind: 'name', cell: (row) => (row.name ? h('a', { href: url('/lanes', { destination: row.name }) }, row.name) : h('span.quiet', 'No known destination')) },
    { title: 'Lanes', cell: (row) => (row.name ? laneSummary(row) : nothing()) },
    { title: 'Succeeded', kind: 'number', cell: (row) => figure(row.outcomes.succeeded) },
    { title: 'Calls failed', kind: 'number', cell: failureShare },
    { title: 'Pending', kind: 'number', cell: (row) => link('/operations', row, row.backlog, { status: 'pending' }) },
    { title: 'Oldest pending', kind: 'number', cell: (row) => (row.oldest_pending ? ago(row.oldest_pending) : nothing()) },
    { title: 'Dead letters', kind: 'number', cell: (row) => link('/dead-letters', row, row.dead_letters) },
  ], rows, (row) => ({ 'data-key': row.name }));
}

export default { title: 'Overview', section: '/', load, render };
