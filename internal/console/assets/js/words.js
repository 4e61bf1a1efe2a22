// The engine's vocabulary, explained for someone who has just been woken up.

const TONES = new Map(Object.entries({
  good: ['success', 'succeeded', 'replayed', 'resolved', 'confirmed', 'accepted'],
  info: ['pending', 'replaying', 'throttled'],
  warn: ['transient', 'exhausted', 'deadline', 'stuck'],
  bad: ['permanent', 'dead_lettered', 'rejected', 'persistent_recoverable', 'failed', 'invalid', 'unknown_destination', 'too_large', 'id_conflict'],
  doubt: ['uncertain', 'key_expired'],
}).flatMap(([tone, names]) => names.map((name) => [name, tone])));

/** The colour of a class, status, reason or state. */
export const toneOf = (name) => TONES.get(name) ?? 'neutral';

export const REASONS = new Map(Object.entries({
  permanent: 'The API refused it, and sending it again unchanged is unlikely to help.',
  exhausted: 'It failed on every attempt that it was allowed.',
  deadline: 'Its time ran out before it succeeded.',
  key_expired: 'Its idempotency key grew too old to make another attempt safe.',
  uncertain: 'A call may have taken effect, and nothing could prove whether it did.',
  invalid: 'The record is not a valid operation. No call was made.',
  unknown_destination: 'It names a destination that is not configured. No call was made.',
  too_large: 'The record is too large. No call was made.',
  id_conflict: 'Another request already has its id. No call was made.',
}));

const CLASSES = new Map(Object.entries({
  success: 'It took effect.',
  transient: 'It is safe to try again.',
  throttled: 'The lane waits, and no attempt is used up.',
  uncertain: 'It is not safe to repeat.',
  persistent_recoverable: 'The lane pauses until its credential works.',
  permanent: 'Trying again would not help.',
}));

const DEFAULT_RULES = new Map(Object.entries({
  '2xx': 'The API accepted the call.',
  '3xx': 'The API redirected the call, which is never followed.',
  401: 'The API refused the credential.',
  408: 'The API gave up waiting for the request.',
  425: 'The API found the request too early.',
  429: 'The API asked for fewer calls.',
  '4xx': 'The API refused the request itself.',
  501: 'The API does not implement this call.',
  '503_retry_after': 'The API was unavailable, and said when to come back.',
  '5xx': 'The API failed while it had the request, so it may have acted on it.',
  not_sent: 'No connection was made, so the request never left.',
  no_answer: 'The request may have left, and no answer came.',
  cut_body: 'The answer broke off, and a rule needed all of it.',
  unreadable: 'The answer could not be read, so it shows neither success nor failure.',
  key_in_use: 'The API is still working on an earlier attempt with the same key.',
  rule_error: 'A rule could not be evaluated on the answer.',
  already_deleted: 'The resource is gone, after an attempt that may have deleted it.',
  refresh_conflict: 'The resource changed after it was read.',
  interrupted: 'The engine stopped while the call was in flight.',
  no_credential: 'There was no usable credential, so the request never left.',
  reconfigured: 'The configuration changed before the request left.',
  bad_request: 'The path cannot be joined to the destination’s URL.',
}).map(([row, text]) => [`default:${row}`, text]));

/** Says why an attempt got its class, and what follows from that. */
export function explain(attempt) {
  return `${DEFAULT_RULES.get(attempt.rule) ?? 'A rule in the configuration matched.'} ${CLASSES.get(attempt.class) ?? ''}`;
}
