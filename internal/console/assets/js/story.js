// The page of one operation or dead letter: where it stands, how it got there, and what was sent and answered.

import { fieldErrors, letterButtons, letterName } from './actions/letter.js';
import { cancelButton } from './actions/steer.js';
import { h } from './dom.js';
import { capital, clock, count, due, duration, moment, plural, sentence, words } from './format.js';
import { badge, bodyBlock, bytesBlock, deliveryURL, facts, heading, jsonBlock, laneName, name, notice, panel, textBlock } from './parts.js';
import { url } from './router.js';
import { REASONS, explain, toneOf } from './words.js';

const ACTIONS = { replay: 'Replayed', discard: 'Discarded', resolve: 'Marked resolved', cancel: 'Cancelled' };
/** The states of a dead letter that no operator gave it. */
const ENGINE_CLOSINGS = ['final', 'replaced', 'confirmed'];
const SUCCESSES = {
  reconciled: 'Its answer was lost, and a lookup found its record at the API.',
  confirmed: 'It was in doubt, and a webhook from the API showed that it took effect.',
  replayed: 'The replay took effect.',
  fixed_and_replayed: 'The fixed request took effect.',
};

/** Draws a timeline as the API has it. */
export function story(timeline) {
  const { dead_letter: letter, status, state, type } = timeline;
  const lane = timeline.destination && h('a', { href: url('/lanes', { destination: timeline.destination, tenant: timeline.tenant }) }, laneName(timeline));
  const standing = letter && status === 'rejected' && letter.state !== 'open' ? letter.state : status;
  const remark = timeline.stuck ? 'stuck' : status === 'dead_lettered' && ENGINE_CLOSINGS.includes(letter?.state) && letter.state;
  return [
    heading(h('span.title', name(letterName(timeline)), badge(standing), state && badge(state), remark && badge(remark)),
      [lane, type && [' · ', name(type)]],
      h('div.row', letter && letterButtons(letter), cancelButton(timeline))),
    verdict(timeline),
    h('div.columns',
      h('div.stack', panel('Timeline', h('span.quiet.small', plural(timeline.attempts, 'attempt')), h('ol.timeline', steps(timeline))), answer(timeline)),
      h('div.stack', request(timeline), lookupRequest(timeline), details(timeline))),
  ];
}

/** Says first why it failed, and whether it took effect. */
function verdict({ dead_letter: letter, status, error, stuck, next, may_have_applied: mayHaveApplied }) {
  if (stuck) return notice('warn', 'Its lookups keep settling nothing', h('p', next.text));
  if (letter?.state === 'final') {
    return notice('neutral', error?.message || letter.last_error || 'The API refused it',
      h('p', 'The refusal is final: it is the application’s to deal with, and needs no operator. No attempt took effect.'));
  }
  if (letter?.state !== 'open') {
    return mayHaveApplied && letter?.state !== 'confirmed' && !['succeeded', 'pending'].includes(status) && notice('doubt', 'An attempt may have taken effect');
  }
  const effect = mayHaveApplied ? h('strong', 'An attempt may have taken effect: check with the API before you act.') : letter.status !== 'rejected' && 'No attempt took effect.';
  return notice(mayHaveApplied ? 'doubt' : 'bad', error?.message || letter.last_error || sentence(letter.message) || capital(words(letter.reason)),
    h('p', REASONS.get(letter.reason), ' ', effect), fieldErrors(error).length > 0 && facts(...fieldErrors(error)));
}

const step = (key, at, tone, title, ...lines) => ({
  at: Date.parse(at),
  element: h('li', { class: tone, 'data-key': key }, h('div.row', title), clock(at), lines),
});

function steps(timeline) {
  const { history, actions, dead_letter: letter, next } = timeline;
  const rejected = letter?.status === 'rejected';
  const past = [
    !rejected && step('arrival', timeline.accepted_at, 'neutral', h('strong', 'Accepted')),
    // A replay and its first attempt can share a time, and the sort is stable.
    ...actions.map(actionStep),
    ...history.map((attempt, i) => attemptStep(attempt, history[i - 1])),
    ...(timeline.lookups ?? []).map(lookupStep),
    letter && step('letter', letter.at, 'bad', [h('strong', rejected ? 'Rejected' : 'Dead-lettered'), badge(letter.reason)], letter.message && h('p.quiet', sentence(letter.message))),
    timeline.status === 'succeeded' && step('end', timeline.ended_at, 'good', h('strong', 'Succeeded'), timeline.reason && h('p.quiet', SUCCESSES[timeline.reason])),
  ];
  return [past.filter(Boolean).sort((a, b) => a.at - b.at).map(({ element }) => element), nextStep(next)];
}

function attemptStep(attempt, before) {
  const { number, status, started_at: startedAt, ended_at: endedAt } = attempt;
  const skipped = number - (before?.number ?? 0) - 1;
  const result = endedAt ? [h('span.mono', status ?? 'no answer'), attempt.class && badge(attempt.class)] : badge('in flight', 'info');
  const trivia = [
    attempt.rule && ['Rule ', h('code', attempt.rule)],
    endedAt && `took ${duration(Date.parse(endedAt) - Date.parse(startedAt))}`,
    before?.ended_at && !skipped && `${duration(Date.parse(startedAt) - Date.parse(before.ended_at))} after the last`,
    attempt.request_id && ['request ', h('code', attempt.request_id)],
    skipped > 0 && `the ${plural(skipped, 'attempt')} before it are not kept`,
  ].filter(Boolean);
  return step(number, startedAt, toneOf(attempt.class), [h('strong', `Attempt ${number}`), result],
    attempt.error && h('p', attempt.error),
    attempt.class && attempt.class !== 'success' && h('p.quiet', explain(attempt)),
    h('p.quiet.small', trivia.map((one, i) => [i > 0 && ' · ', one])));
}

const gist = ({ started_at: startedAt, ended_at: endedAt, ...rest }) => JSON.stringify(rest);

function lookupStep(lookup, i, all) {
  const { check, status, error, conclusion, started_at: startedAt, ended_at: endedAt } = lookup;
  const result = endedAt || error ? h('span.mono', status ?? 'no answer') : badge('in flight', 'info');
  const lines = [
    error ? h('p', error) : endedAt && h('p', findings(lookup)),
    conclusion && h('p.quiet', sentence(conclusion)),
    check && !all[i - 1]?.check && h('p.quiet.small', 'The record is known to exist, so this tests whether the lookup can see it.'),
  ];
  return step(`lookup ${startedAt}`, startedAt, error ? 'warn' : 'neutral', [h('strong', check ? 'Check of the lookup' : 'Lookup'), result, error && badge('failed')],
    endedAt && i > 0 && gist(lookup) === gist(all[i - 1]) ? h('p.quiet', 'As the lookup before.') : lines);
}

function findings({ matches, ids = [], incomplete }) {
  const listed = ids.length > 0 && [': ', ids.map((id, i) => [i > 0 && ', ', h('code', id)]), ids.length < matches && ', …'];
  return [`Found ${matches ? plural(matches, 'record') : 'nothing'}`, incomplete && ' in an incomplete answer', listed || '.'];
}

function actionStep({ id, action, at, by, note, force, remote_id: remoteID }) {
  return step(id, at, 'info', [h('strong', ACTIONS[action] ?? action), h('span', 'by ', name(by)), force && badge('forced', 'bad')],
    remoteID && h('p', 'Its record is ', h('code', remoteID), '.'), note && h('p', '“', name(note), '”'));
}

function nextStep({ waiting_for: waitingFor, text, at, give_up_at: giveUpAt }) {
  return h('li.ahead', { class: waitingFor === 'nothing' ? 'neutral' : 'info', 'data-key': 'next' },
    h('strong', 'What happens next'), at ? due(at) : h('span'),
    h('p', text), giveUpAt && h('p.quiet.small', 'With no outcome, it is dead-lettered ', due(giveUpAt), '.'));
}

function request({ operation, raw_base64: raw, raw_truncated: cut, size }) {
  if (!operation && !raw) return null;
  return panel('Request', cut && h('span.quiet.small', `The start of ${count(size)} bytes`),
    h('div.padded.stack', operation ? jsonBlock('Request', operation.text) : bytesBlock('Request', raw)));
}

function lookupRequest({ lookup_request: lookup }) {
  return lookup && panel('Lookup', h('span.quiet.small', 'As configured now'),
    h('div.padded.stack', textBlock('Lookup', [`${lookup.method} ${lookup.target}`, lookup.body].filter(Boolean).join('\n\n'))));
}

function answer({ response }) {
  const body = response && bodyBlock('Answer', response);
  return body && panel('Last failed answer', h('span.mono.quiet', response.status, response.body_truncated && ', cut short'), h('div.padded.stack', body));
}

function details({ source, dead_letter: letter, delivery, handler, ...timeline }) {
  const code = (text) => text && h('code', text);
  return panel('Details', null, h('div.padded', facts(
    ['Arrived', moment(timeline.accepted_at)],
    ['Remote id', code(timeline.remote_id)],
    ['Error code', code(timeline.error?.code)],
    ['Key', code(timeline.idempotency_key)],
    ['Webhook', delivery && [h('a', { href: deliveryURL(delivery.id) }, delivery.source), handler && `, handler ${handler}`]],
    ['Record', source?.topic && [code(source.topic), `, partition ${source.partition}, offset ${source.offset}`]],
    ['Dead letter', code(letter?.outcome_id)])));
}
