// One webhook delivery: what dedup decided, what the handlers made of it, and what it held.

import { reprocessButton } from '../actions/reprocess.js';
import { get, orNull } from '../api.js';
import { h } from '../dom.js';
import { moment, plural, sentence } from '../format.js';
import { badge, bodyBlock, deliveryURL, empty, facts, heading, name, notice, operationURL, panel } from '../parts.js';
import { url } from '../router.js';
import { sourceName } from './webhooks.js';

const CONFIRMS = 'It confirms the operation that it names, if that is in doubt.';

const load = (query) => get('/webhooks/delivery', { id: query.delivery }).catch(orNull);

function render(delivery) {
  if (!delivery) {
    return [heading('Delivery'), h('div.panel', empty('There is no such delivery', 'Its retention may have ended.', h('a.button', { href: '/webhooks' }, 'Show all')))];
  }
  const { source, tenant, key, result } = delivery;
  return [
    heading(h('span.title', key ? name(key) : 'No key', badge(result)), h('a', { href: url('/webhooks', { source, tenant }) }, sourceName(delivery)),
      h('div.row', reprocessButton(delivery))),
    verdict(delivery),
    h('div.columns', h('div.stack', content(delivery)), h('div.stack', handlers(delivery), details(delivery))),
  ];
}

const letterLink = (id, source) => h('a', { href: url('/dead-letters', { id, source, state: 'all' }) }, 'See its dead letter');

function verdict({ id, source, result, problem, first_id: firstID, first_at: firstAt }) {
  if (result === 'failed') return notice('bad', 'It has no key, so no handler ran', h('p', sentence(problem), ' ', letterLink(id, source)));
  return result === 'duplicate' && notice('neutral', 'It repeats an earlier delivery, so no handler ran again',
    h('p', h('a', { href: deliveryURL(firstID) }, 'The first'), ' came on ', moment(firstAt), '. The body and headers below are that one’s.'));
}

function content(delivery) {
  const headers = Object.entries(delivery.headers ?? {}).map(([header, value]) => [header, h('code', value)]);
  return [
    panel('Body', null, h('div.padded.stack', bodyBlock('Body', delivery) || h('p.quiet', 'It is empty, or no longer kept.'))),
    headers.length > 0 && panel('Headers', null, h('div.padded', facts(...headers))),
  ];
}

function handlers({ id, source, result, operations = [], handlers: ran = [], failed_handlers: failed = [] }) {
  const made = new Map(ran.map((handler) => [handler, handler.startsWith('confirms[') ? CONFIRMS : 'It made an operation.']));
  for (const operation of operations) made.set(operation.handler, h('a', { href: operationURL(operation) }, name(operation.id)));
  for (const handler of failed) made.set(handler, [badge('failed'), ' ', letterLink(`${id}/${handler}`, source)]);
  return (made.size > 0 || result === 'accepted') && panel('Handlers', null, h('div.padded', made.size ? facts(...made) : h('p.quiet', 'No handler wanted it.')));
}

function details({ id, source, tenant, key, received_at: receivedAt, reprocessed, forget_at: forgetAt }) {
  return panel('Details', key && h('a.small', { href: url('/webhooks', { source, tenant, key }) }, 'All with this key'), h('div.padded', facts(
    ['Received', moment(receivedAt)],
    ['Reprocessed', reprocessed && plural(reprocessed, 'time')],
    ['Kept until', forgetAt && moment(forgetAt)],
    ['Delivery', h('code', id)])));
}

export default { title: 'Delivery', section: '/webhooks', subject: (query) => query.delivery, load, render };
