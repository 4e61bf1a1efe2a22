# Slack's Web API. Sources: the error tables of its methods, as copied in the slack_kit package's
# "Common Errors", and https://github.com/slackapi/python-slack-sdk.
# Errors come as 200 {"ok": false}. There is no idempotency key, so a POST in doubt is not repeated.
url: https://slack.com/api

response:
  format: json
  error_code: response.body.error
  request_id: response.headers['X-Slack-Req-Id']

rules:
  # An incoming webhook answers with the bare word.
  - name: webhook_ok
    when: response.status == 200 && type(response.body) == string && response.body.trim() == 'ok'
    class: success
  - name: partly_applied
    when: >-
      response.status == 200 && response.body.ok == false &&
      response.body.error in ['fatal_error', 'internal_error', 'service_unavailable']
    class: uncertain
    applied: true
  # Such as failed_for_some_users: the others were dealt with.
  - name: partly_refused
    when: response.status == 200 && response.body.ok == false && response.body.error.matches('^(failed_for_some|partial)_')
    class: permanent
    applied: true
  - name: rate_limited
    when: response.status == 200 && response.body.ok == false && response.body.error in ['ratelimited', 'rate_limited']
    class: throttled
    applied: false
  - name: bad_token
    when: >-
      response.status == 200 && response.body.ok == false &&
      response.body.error in ['invalid_auth', 'not_authed', 'token_expired', 'token_revoked', 'account_inactive']
    class: persistent_recoverable
    applied: false
  - name: not_ok
    when: response.status == 200 && response.body.ok == false
    class: permanent
    applied: false
  - name: no_ok
    when: response.status == 200 && (type(response.body) != map || response.body.?ok.orValue(false) != true)
    class: uncertain
