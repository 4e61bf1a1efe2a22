# Virtuous CRM+. Sources, under https://docs.virtuous.org: "Error Recovery Patterns", /crm/rate-limits,
# /crm/concepts/transactions, /crm/workflows/create-a-contact and
# /api-reference/contact/find-a-contact-by-email-address-or-reference-source-and-id.
url: https://api.virtuoussoftware.com

breaker: {scope: destination}
response: {reset_header: X-RateLimit-Reset, reset_unit: epoch_seconds}

rules:
  # A new record takes a moment to be indexed. A DELETE is left to the table,
  # which knows whether an earlier attempt may have removed the record.
  - name: not_indexed_yet
    when: response.status == 404 && op.method != 'DELETE'
    class: transient
    max_attempts: 4
    wait: 10s
  - name: concurrent_modification
    when: >-
      response.status == 409 &&
      (has(response.body.code) ? response.body.code : response.body.error.code).lowerAscii() == 'concurrent_modification'
    class: transient
  - name: conflict
    when: response.status == 409
    class: permanent
  # Some writes are answered with no body, so the format is set only on routes.
  - name: html_page
    when: response.status == 200 && type(response.body) == string && response.body.trim().startsWith('<')
    class: transient
    applied: true

routes:
  - match: POST /api/v2/Gift/Transaction
    idempotent: &has_transaction >-
      ['transactionSource', 'transactionId'].all(key, key in op.body && !(op.body[key] in [null, '']))
  - match: POST /api/RecurringGift
    idempotent: *has_transaction
  - match: POST /api/Contact/Transaction
    idempotent: >-
      ['referenceSource', 'referenceId'].all(key, key in op.body && !(op.body[key] in [null, '']))

  - match: POST /api/Contact
    resource: contact
    remote_id: response.body.id
    response: {format: json}
    reconcile:
      unique: true
      path: /api/Contact/Find
      # A blank reference finds nothing, which would pass for absence. Indexing
      # the filtered list makes the lookup fail instead.
      query:
        referenceSource: "{{ [op.body.referenceSource].filter(value, value != '')[0] }}"
        referenceId: "{{ [op.body.referenceId].filter(value, value != '')[0] }}"
      matches: "[response.body.id]"
      no_match: [404]

  - {match: "PUT /api/Contact/{id}", refresh: true}
  - {match: "PUT /api/RecurringGift/{id}", refresh: true}

  - {match: POST /api/Contact/Query, idempotent: true}
  - {match: POST /api/Gift/Query, idempotent: true}
  - {match: POST /api/Gift/Query/FullGift, idempotent: true}
