x-lookup: &lookup
  path: /gifts
  query: {email: "{{ op.body.email }}", token: "${REHEARSAL_TOKEN}"}
  matches: response.body.items.map(g, g.id)

destinations:
  pay:
    url: ${REHEARSAL_URL}
    auth: {bearer_file: /absent/token}
    rules:
      - {name: busy, when: response.status == 423, class: transient, max_attempts: 2, wait: 7s}
      - {name: declined, when: "response.status == 200 && response.body.result == 'declined'", class: permanent}
      - {name: no_funds, when: response.status == 402, class: permanent, final: true}
      - {name: gateway, when: response.status == 524, class: uncertain, reconcile: false}
    routes:
      - {match: POST /charges, idempotency: {window: 24h}}
      - {match: POST /brief, idempotency: {window: 1m}, retry: {schedule: [10s, 1h]}}
      - {match: POST /late, idempotent: true, retry: {base: 1h, total: 30m}}
      - {match: POST /once, idempotent: true, retry: {max_attempts: 1}}
      - {match: POST /transactions, idempotent: has(op.body.id)}
      - {match: POST /gifts, remote_id: response.body.id, reconcile: *lookup}
      - match: POST /invoices/{id}/send
        reconcile: {unique: true, path: "/sent/{id}", headers: {X-Api-Key: in-the-clear, Accept: text/json}, matches: "[op.params.id]", no_match: [404]}
      - {match: "POST /orders/{id}/ship", reconcile: {unique: true, path: "/orders/{id}", matches: response.body.shipped}}
      - match: POST /refunds
        remote_id: response.body.id
        reconcile:
          path: /refunds
          matches: response.body.items.filter(r, r.amount == op.body.amount && timestamp(r.at) >= attempt.started_at).map(r, r.id)
          complete: "!response.body.more"
      - {match: "PUT /donors/{id}", refresh: true, rate_limit: {requests: 1, per: 24h}}
  ledger:
    preset: wepay
    url: ${REHEARSAL_URL}
    auth: {oauth2: {token_url: "${REHEARSAL_URL}/token", client_id: me, client_secret: "${REHEARSAL_TOKEN}"}}
