# GitHub. Sources, at https://docs.github.com: "Troubleshooting the REST API" and
# "Rate limits and query limits for the GraphQL API".
# There is no idempotency key, so a POST or PATCH in doubt is not repeated.
url: https://api.github.com

response:
  error_message: response.body.message
  request_id: response.headers['X-GitHub-Request-Id']
  reset_header: X-RateLimit-Reset
  reset_unit: epoch_seconds

rules:
  - name: rate_limit
    when: >-
      response.status in [403, 429] &&
      ('Retry-After' in response.headers || response.headers['X-RateLimit-Remaining'] == '0')
    class: throttled
  # The reset header is about the primary limit, which has not run out.
  - name: secondary_rate_limit
    when: response.status == 429 || response.status == 403 && response.body.message.matches('(?i)rate limit')
    class: throttled
    wait: 60s
  # Reads may ask for a diff or a raw file, and /markdown answers in HTML, so the format is not set.
  - name: not_json
    when: >-
      response.status == 200 && !(op.method in ['GET', 'HEAD']) && !op.path.matches('^/?markdown') &&
      type(response.body) == string && response.body != ''
    class: transient
    applied: true

routes:
  # GraphQL reports errors inside a 200.
  - match: POST /graphql
    idempotent: type(op.body) == map && has(op.body.query) && !op.body.query.contains('mutation')
    response: {format: json}
    rules:
      - name: graphql_rate_limit
        when: >-
          response.status == 200 && response.body.errors.exists(e, e.message.matches('(?i)rate limit')) &&
          (!has(response.body.data) || response.body.data == null)
        class: throttled
        applied: false
        wait: >-
          'Retry-After' in response.headers || response.headers[?'X-RateLimit-Remaining'].orValue('') == '0' ?
          optional.none() : optional.of(60)
      - name: graphql_errors
        when: response.status == 200 && size(response.body.errors) > 0
        class: permanent
        applied: true
      - name: no_data
        when: response.status == 200 && (type(response.body) != map || type(response.body.?data.orValue(null)) != map)
        class: transient
        applied: true
