# Virtuous Raise. Sources, under https://docs.virtuous.org: "Error Recovery Patterns",
# /raise/pagination, /raise/workflows/process-a-donation and /raise/workflows/handle-failed-payments.
url: https://prod-api.raisedonors.com

params:
  operator_equals:
    description: the number that Raise's query API uses for the operator "equals" (ask Virtuous)
  operator_greater_than:
    description: the number that Raise's query API uses for the operator "greater than" (ask Virtuous)
  conjunct_and:
    description: the number that Raise's query API uses for the conjunct "and" (ask Virtuous)
  clock_margin:
    description: how long before an uncertain call its lookup starts, to cover clock skew and rounded dates
    type: duration
    default: 1m

retry: {base: 1s, jitter: 1s}
breaker: {failures: 10, open_for: 60s, probes: 3}

rules:
  # The card may have been charged with no Gift made, so no lookup can prove absence.
  - name: gateway_timeout
    when: response.status == 400 && response.body.detail.matches('(?i)gateway.*(timeout|timed out)')
    class: permanent
    applied: true
    reconcile: false
  # The guide backs off as for a failure: 1 s, 2 s, 4 s and so on.
  - name: unadvised_throttle
    when: response.status == 429 && !('Retry-After' in response.headers)
    wait: "attempt.number < 7 ? [1, 2, 4, 8, 16, 32][math.greatest(attempt.number, 1) - 1] : 60"
  # The guides show the answers of a few endpoints only, so the format is set on a route.
  - name: html_page
    when: response.status == 200 && type(response.body) == string && response.body.trim().startsWith('<')
    class: transient
    applied: true

routes:
  - match: POST /api/Raise/give
    name: give
    resource: gift
    remote_id: response.body.id
    response: {format: json}
    rules:
      # A 400 with errors is a faulty request, which is for an operator.
      - name: declined
        when: >-
          response.status == 400 && response.body.?errors.orValue(null) in [null, {}, []] &&
          cel.bind(said, [response.body.?title.orValue(''), response.body.?detail.orValue('')].filter(text, type(text) == string).join(' '),
            said.matches('(?i)declin|insufficient funds|do not honou?r|expired card|card (is |has )?expired') &&
            !said.matches('(?i)timeout|timed out'))
        final: true
    reconcile:
      method: POST
      path: /api/Gift/query
      body:
        skip: 0
        take: 100
        groups:
          - conditions:
              - parameter: donorEmail
                operator: ${operator_equals}
                value: "{{ has(op.body.donorEmail) ? op.body.donorEmail : op.body.donor.email }}"
              - parameter: amount
                operator: ${operator_equals}
                value: "{{ string(op.body.amount) }}"
              - parameter: date
                operator: ${operator_greater_than}
                value: "{{ attempt.started_at - duration('${clock_margin}') }}"
            conjunct: ${conjunct_and}
      matches: response.body.items.map(gift, gift.id)
      complete: >-
        has(response.body.total) ? size(response.body.items) >= response.body.total : size(response.body.items) < 100

  - {match: POST /api/Gift/query, idempotent: true}
  - {match: POST /api/Donor/query, idempotent: true}
