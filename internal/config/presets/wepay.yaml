# WePay, API version 3. Sources: WePay's "Design A Retry Strategy",
# https://dev.wepay.com/docs/link-integration/api-basics and https://alpha-developer.wepay.com/api/guides/errors.
url: https://api.wepay.com
headers: {Api-Version: "3.0"}

# WePay gives up after 30 s, and its answer has the correlation id.
timeout: 35s
idempotency: {header: Unique-Key, window: 24h}
retry:
  schedule: [5s, 30s, 75s, 4m, 12m, 30m]
  # The 24 hours end the retries, not their number.
  max_attempts: 1000000
  total: 24h
rate_limit: {requests: 30, per: 10s, scope: destination, each: endpoint}

response:
  format: json
  error_code: response.body.error_code
  error_message: response.body.error_message
  request_id: response.headers['X-Correlation-Id']

# The guide spells a code and its reason as CODE.REASON. The API sends the reason under details.
rules:
  - name: key_in_use
    when: >-
      response.status >= 400 && response.status < 500 && (
        string(response.body.error_code).endsWith('CONCURRENT_UNIQUE_KEY_REQUEST_IS_PROCESSING') ||
        response.body.details.exists(d, d.reason_code == 'CONCURRENT_UNIQUE_KEY_REQUEST_IS_PROCESSING'))
    class: transient
    # The call that holds the key may still succeed.
    applied: true
  - name: not_yet_processed
    when: >-
      response.status >= 400 && response.status < 500 && (
        string(response.body.error_code).endsWith('POINT_OF_SALE_TRANSACTION_NOT_YET_PROCESSED') ||
        response.body.details.exists(d, d.reason_code == 'POINT_OF_SALE_TRANSACTION_NOT_YET_PROCESSED'))
    class: transient
  - name: resource_conflict
    when: response.status >= 400 && response.status < 500 && string(response.body.error_code).startsWith('RESOURCE_CONFLICT')
    class: transient
  - name: declined
    when: >-
      response.status >= 400 && response.status < 500 && (
        string(response.body.error_code).contains('DECLINE') || response.body.details.exists(d, d.reason_code.contains('DECLINE')))
    final: true
  - name: at_least_a_second
    when: response.status >= 400 && response.headers['Retry-After'].matches(r'^0*\.\d+$')
    wait: 1s
  - name: throttle_window
    when: response.status == 429 && !('Retry-After' in response.headers)
    wait: 10s
  - name: not_implemented
    when: response.status == 501
    class: transient
