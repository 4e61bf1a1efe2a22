# Inbox Check. Source: its guide to errors and retries, at https://check.live-direct-marketing.online.
url: https://check.live-direct-marketing.online

timeout: 30s
idempotency: {header: Idempotency-Key, window: 24h, methods: [POST, DELETE]}
# The guide's 500 ms · 2^n counts n from 1, so the first wait is 1 s.
retry: {base: 1s, max: 30s, jitter: 1s, total: 5m}

response:
  format: json
  error_code: response.body.error.code
  error_message: response.body.error.message
  error_fields: "{response.body.error.field: response.body.error.message}"
  request_id: response.body.meta.requestId
  reset_header: X-RateLimit-Reset
  reset_unit: epoch_seconds
