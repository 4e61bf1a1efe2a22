# HubSpot. Sources: https://developers.hubspot.com/docs/api-reference/error-handling and its usage guidelines.
# There is no idempotency key, so a POST or PATCH in doubt is not repeated.
url: https://api.hubapi.com

# A migration or the daily limit can last 24 hours.
retry: {total: 48h}
max_hold: 24h

response:
  format: json
  error_code: response.body.category
  error_message: response.body.message
  request_id: response.body.correlationId

rules:
  - name: locked
    when: response.status == 423
    class: throttled
    wait: 2s
  - name: migration
    when: response.status == 477
    class: throttled
  - name: daily_limit
    when: response.status == 429 && !('Retry-After' in response.headers) && response.body.policyName == 'DAILY'
    wait: 30m
  - name: burst_limit
    when: response.status == 429 && !('Retry-After' in response.headers) && response.body.policyName.contains('SECONDLY')
    wait: 10s
  # Some records of the batch were written, so it must not be sent again as it is.
  - name: partial_batch
    when: response.status == 207
    class: permanent
    applied: true
