# Stripe. Sources: https://docs.stripe.com/api/idempotent_requests, /error-low-level and /api-v2-overview,
# and https://github.com/stripe/stripe-go.
url: https://api.stripe.com

# Version 2 of the API keeps keys for longer.
idempotency: {header: Idempotency-Key, window: 24h, methods: [POST]}

response:
  format: json
  error_code: "has(response.body.error.code) ? response.body.error.code : response.body.error.type"
  error_message: response.body.error.message
  error_fields: "{response.body.error.param: response.body.error.message}"
  request_id: response.headers['Request-Id']

rules:
  # The call that holds the key may still succeed.
  - name: key_in_use
    when: response.status >= 400 && response.body.error.code == 'idempotency_key_in_use'
    class: transient
    applied: true
  # One object is locked, so the lane need not wait.
  - name: lock_timeout
    when: response.status == 429 && response.body.error.code == 'lock_timeout'
    class: transient
  - name: should_not_retry
    when: (response.status == 409 || response.status >= 500) && response.headers['Stripe-Should-Retry'] == 'false'
    class: permanent
  - name: conflict
    when: response.status == 409
    class: transient
    applied: true
  - name: should_retry
    when: response.status >= 400 && !(response.status in [401, 429]) && response.headers['Stripe-Should-Retry'] == 'true'
    class: transient
  - name: declined
    when: response.status == 402 && (response.body.error.type == 'card_error' || response.body.error.code == 'card_declined')
    final: true
