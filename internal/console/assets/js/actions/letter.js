// What an operator can do about one dead letter.

import { act, get } from '../api.js';
import { ask, noteField, prepare } from '../dialog.js';
import { h } from '../dom.js';
import { sentence } from '../format.js';
import { indent } from '../json.js';
import { button, facts, failureLine, field, laneName, name, notice } from '../parts.js';
import { mayAct } from '../pulse.js';

const MAX_EDITOR_ROWS = 16;
const BODY_LABELS = { body: 'Body (JSON)', form: 'Form (JSON)', body_text: 'Body (text)', body_base64: 'Body (base64)' };

/** The two ways to close a dead letter without a call. */
export const CLOSINGS = {
  discard: {
    verb: 'Discard',
    done: 'Discarded',
    text: 'No call is made, and the outcome “discarded” is published. This cannot be undone.',
    note: () => noteField('Why it is not needed', { autofocus: true }),
    danger: true,
  },
  resolve: {
    verb: 'Mark resolved',
    done: 'Marked resolved',
    text: 'For what has been dealt with by other means. No call is made, and the outcome “resolved” is published. This cannot be undone.',
    note: () => noteField('How it was dealt with', { required: true, autofocus: true }),
  },
};

export const getLetter = (entry) => get('/dead-letters/letter', { outcome_id: entry.outcome_id });

export function letterName({ id, webhook, delivery }) {
  const source = webhook ?? delivery?.source;
  return source ? `Webhook: ${source}` : id || 'Record with no id';
}

/** The buttons for a dead letter, given its entry. In a row they are shorter, and say which row they are in. */
export function letterButtons(entry, { inRow = false } = {}) {
  if (!mayAct() || !['open', 'final'].includes(entry.state)) return [];
  const one = (short, long, onclick) => (inRow ? button(short, onclick, { 'aria-label': `${long} ${letterName(entry)}` }) : button(long, onclick));
  return [
    one('Replay', 'Replay', () => prepare(() => getLetter(entry), (letter) => replay(letter, false))),
    one('Fix', 'Fix and replay', () => prepare(() => getLetter(entry), (letter) => replay(letter, true))),
    entry.state === 'open' && one('Resolve', 'Mark resolved', () => close(entry, 'resolve')),
    entry.state === 'open' && one('Discard', 'Discard', () => close(entry, 'discard')),
  ];
}

/** The API's complaints about single fields, as facts. */
export const fieldErrors = (error) => Object.entries(error?.fields ?? {}).map(([key, complaints]) => [h('code', key), complaints.join('; ')]);

function about(letter) {
  const error = letter.last_error ?? letter.error?.message ?? letter.message;
  return facts(
    ['Operation', h('strong', name(letterName(letter)))],
    ['Lane', laneName(letter)],
    ['Error', error && failureLine(letter.last_status ?? letter.response?.status, error)],
    ...fieldErrors(letter.error));
}

/** The warning before a replay that may apply twice, with the box that has to be ticked. */
export const twiceWarning = (text, label, attributes) => forceWarning('This may apply twice', text, label, attributes);

function forceWarning(title, text, label, attributes) {
  return notice('bad', title, text, h('label', h('input', { type: 'checkbox', name: 'force', ...attributes }), label));
}

function cautionNotice({ caution, needs_force: needsForce, text }, values) {
  const box = { required: true, checked: Boolean(values.force) };
  if (needsForce && caution === 'nothing_applied') {
    return forceWarning('The refusal was final',
      'The application has been told, and may since have met the need another way. If the order was paid with another card, a replay pays it again.',
      'I have checked that it is still wanted', box);
  }
  if (needsForce) {
    return twiceWarning(
      'An earlier attempt may have taken effect, and the engine cannot find out. If it did, a replay does the same thing again: a payment '
      + 'would be made twice. Check with the API first, and if it went through, mark this resolved instead.',
      'I accept that it may apply twice', box);
  }
  return caution === 'nothing_applied' ? notice('good', 'Safe to send', text) : notice('info', 'It will not apply twice', text);
}

function editor({ field: kind, text }) {
  const shown = kind === 'body' || kind === 'form' ? indent(text) : text;
  const rows = Math.min(Math.max(shown.split('\n').length + 1, 5), MAX_EDITOR_ROWS);
  const control = () => h('textarea', { name: 'fix', rows, spellcheck: 'false', autocapitalize: 'off', autofocus: true }, shown);
  const original = control().value;
  // A textarea turns every line break into LF.
  const crlf = kind === 'body_text' && text.includes('\r\n') && !/(?<!\r)\n/.test(text);
  return {
    draw: () => field(BODY_LABELS[kind], control()),
    read({ fix }) {
      if (fix === original) throw new Error('the body is unchanged; edit it, or cancel and replay it as it is');
      return crlf ? fix.replaceAll('\n', '\r\n') : fix;
    },
  };
}

function replay(letter, fixing) {
  const title = fixing ? 'Fix and replay' : 'Replay';
  let caution = (fixing ? letter.fixed_replay : letter.replay) ?? { caution: 'impossible', text: `It is no longer open: it is ${letter.state}.` };
  if (caution.caution === 'impossible') {
    ask(() => ({ title, content: [about(letter), notice('warn', 'This cannot be done', caution.text)] }));
    return;
  }
  const body = fixing && editor(letter.editable_body);
  const describe = (values) => ({
    title,
    content: [about(letter), body && body.draw(), noteField(), cautionNotice(caution, values)],
    confirm: caution.needs_force ? `${title} anyway` : title,
    danger: caution.needs_force,
  });
  ask(describe, async (values, { commandID }) => {
    const action = { outcome_id: letter.outcome_id, command_id: commandID, note: values.note, force: Boolean(values.force) };
    try {
      await act('/dead-letters/replay', body ? { ...action, fix: body.read(values) } : action);
    } catch (problem) {
      if (problem.code !== 'needs_force') throw problem;
      // Its key has expired since the dialog was opened.
      caution = { needs_force: true };
      return null;
    }
    return `Replaying ${letterName(letter)}.`;
  });
}

const remoteIDField = () => field('Remote id (optional)',
  h('input', { name: 'remote_id', placeholder: 'If it took effect, the API’s id for its record', autocomplete: 'off', spellcheck: 'false' }));

function close(entry, action) {
  const { verb, done, text, note, danger } = CLOSINGS[action];
  const doubt = () => entry.may_have_applied && notice('doubt', 'An attempt may have taken effect', 'Closing the dead letter does not undo it.');
  const namesRecord = action === 'resolve' && entry.status !== 'rejected';
  /** Why the node wants force, and for which remote id. */
  let objection = null;
  const objects = (values) => objection !== null && objection.remoteID === values.remote_id;
  const describe = (values) => ({
    title: verb,
    content: [about(entry), h('p', text), doubt(), note(), namesRecord && remoteIDField(),
      objects(values) && forceWarning('The record may be another operation’s', objection.text, 'Resolve it anyway', { required: true, checked: Boolean(values.force) })],
    confirm: verb,
    danger: danger || objects(values),
  });
  ask(describe, async (values, { commandID }) => {
    const terms = namesRecord && { remote_id: values.remote_id, force: objects(values) && Boolean(values.force) };
    try {
      await act(`/dead-letters/${action}`, { outcome_id: entry.outcome_id, command_id: commandID, note: values.note, ...terms });
    } catch (problem) {
      if (problem.code !== 'needs_force') throw problem;
      objection = { text: sentence(problem.message), remoteID: values.remote_id };
      return null;
    }
    return `${done}: ${letterName(entry)}.`;
  });
}
