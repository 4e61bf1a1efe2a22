// One dead letter by its outcome id, since a rejected record may have no id of its own.

import { getLetter } from '../actions/letter.js';
import { orNull } from '../api.js';
import { h } from '../dom.js';
import { empty, heading, operationURL } from '../parts.js';
import { story } from '../story.js';

const load = (query) => getLetter(query).catch(orNull);

function render(letter) {
  if (!letter) {
    return [heading('Dead letter'), h('div.panel', empty('There is no such dead letter',
      'If it was replayed and failed again, a new one has taken its place.', h('a.button', { href: '/dead-letters' }, 'Show all open')))];
  }
  const onward = letter.id && h('a', { href: operationURL(letter) }, 'See the operation’s timeline.');
  const next = {
    open: { waiting_for: 'operator', text: 'It waits for an operator to replay, discard or resolve it.' },
    replaying: { waiting_for: 'answer', text: ['It is being replayed. ', onward] },
    replayed: { waiting_for: 'nothing', text: ['It was replayed. ', onward] },
    final: { waiting_for: 'nothing', text: 'Nothing more happens: the refusal is final.' },
    replaced: { waiting_for: 'nothing', text: ['An operation with the same id took its place. ', onward] },
    confirmed: { waiting_for: 'nothing', text: ['A webhook showed that it took effect. ', onward] },
  }[letter.state] ?? { waiting_for: 'nothing', text: 'Nothing more happens.' };
  return story({
    ...letter,
    accepted_at: letter.first_attempt_at ?? letter.at,
    history: letter.history ?? [],
    actions: letter.resolution ? [letter.resolution] : [],
    dead_letter: letter,
    next,
  });
}

export default { title: 'Dead letter', section: '/dead-letters', subject: (query) => query.outcome_id, load, render };
