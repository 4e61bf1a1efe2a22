# PayPal's REST APIs. Sources: https://developer.paypal.com/api/rest/reference/idempotency and
# https://github.com/paypal/paypal-rest-api-specifications.
url: https://api-m.paypal.com

response:
  format: json
  error_code: "response.body.?details[?0].?issue.orValue(response.body.name)"
  error_message: response.body.message
  request_id: response.body.debug_id

rules:
  # The call that holds the key may still succeed.
  - name: key_in_use
    when: response.status == 409 && response.body.details.exists(d, d.issue == 'PREVIOUS_REQUEST_IN_PROGRESS')
    class: transient
    applied: true
  - name: payment_refused
    when: >-
      response.status == 422 && response.body.details.exists(d,
        d.issue in ['INSTRUMENT_DECLINED', 'TRANSACTION_REFUSED', 'PAYMENT_DENIED', 'CARD_EXPIRED', 'PAYER_CANNOT_PAY'])
    final: true

# Only some endpoints honour the key, each API for its own time. A POST to any other is not repeated when in doubt.
routes:
  - match: POST /v2/checkout/orders
    idempotency: &orders {header: PayPal-Request-Id, window: 6h}
    # An order is COMPLETED, and answered with 201, even when its payment was declined.
    rules: &order_rules
      - name: declined
        when: >-
          response.status in [200, 201] && response.body.purchase_units.all(unit,
            cel.bind(payments, unit.payments.?captures.orValue([]) + unit.payments.?authorizations.orValue([]),
              size(payments) > 0 && payments.all(p, p.status in ['DECLINED', 'DENIED']))) &&
          size(response.body.purchase_units) > 0
        class: permanent
        applied: false
        final: true
      - name: payment_failed
        when: >-
          response.status in [200, 201] && response.body.purchase_units.exists(unit,
            (unit.payments.?captures.orValue([]) + unit.payments.?authorizations.orValue([]))
              .exists(p, p.status in ['DECLINED', 'DENIED', 'FAILED']))
        class: permanent
        applied: true
      - &no_result
        name: no_result
        when: response.status in [200, 201] && (type(response.body) != map || !has(response.body.status) && !has(response.body.id))
        class: transient
        applied: true
  - {match: "POST /v2/checkout/orders/{id}/authorize", idempotency: *orders, rules: *order_rules}
  - {match: "POST /v2/checkout/orders/{id}/capture", idempotency: *orders, rules: *order_rules}

  - match: POST /v2/payments/authorizations/{id}/capture
    idempotency: &payments {header: PayPal-Request-Id, window: 45d}
    rules: &payment_rules
      - name: declined
        when: response.status in [200, 201] && response.body.status in ['DECLINED', 'DENIED']
        class: permanent
        applied: false
        final: true
      - name: payment_failed
        when: response.status in [200, 201] && response.body.status in ['FAILED', 'CANCELLED']
        class: permanent
        applied: true
      - *no_result
  - {match: "POST /v2/payments/authorizations/{id}/reauthorize", idempotency: *payments, rules: *payment_rules}
  - {match: "POST /v2/payments/authorizations/{id}/void", idempotency: *payments}
  - {match: "POST /v2/payments/captures/{id}/refund", idempotency: *payments, rules: *payment_rules}

  - match: POST /v1/payments/payouts
    idempotency: {header: PayPal-Request-Id, window: 30d}

  - match: POST /v1/billing/subscriptions
    idempotency: &subscriptions {header: PayPal-Request-Id, window: 72h}
  - {match: POST /v1/billing/plans, idempotency: *subscriptions}

  - match: POST /v3/vault/payment-tokens
    idempotency: &vault {header: PayPal-Request-Id, window: 3h}
  - {match: POST /v3/vault/setup-tokens, idempotency: *vault}
