# Adyen. Sources: https://docs.adyen.com/development-resources/api-idempotency, /response-handling and /refusal-reasons.
# There is no url: each company has its own live address, and keys are not shared between regions.

# Versions of the documentation give 7 days and 31.
idempotency: {header: Idempotency-Key, window: 7d, methods: [POST]}

response:
  format: json
  error_code: "has(response.body.errorCode) ? response.body.errorCode : response.body.resultCode"
  error_message: "has(response.body.message) ? response.body.message : response.body.refusalReason"
  request_id: "'pspReference' in response.headers ? response.headers['pspReference'] : response.body.pspReference"

rules:
  - name: refused
    when: response.status == 200 && response.body.resultCode in ['Refused', 'Cancelled']
    class: permanent
    applied: false
    final: true
  - name: payment_error
    when: response.status == 200 && response.body.resultCode == 'Error'
    class: permanent
    applied: true
  # A payment has a resultCode. A capture, refund or the like is received, with a reference of its own.
  - name: no_result
    when: >-
      response.status in [200, 201] && op.method == 'POST' && (
        op.path.matches(r'(^|/)(payments(/details)?|authorise(3d|3ds2)?)/?($|\?)') ?
          type(response.body) != map || !(response.body.?resultCode.orValue(response.body.?status.orValue('')) in [
            'Authorised', 'PartiallyAuthorised', 'Received', 'Pending', 'Success', 'received',
            'RedirectShopper', 'IdentifyShopper', 'ChallengeShopper', 'PresentToShopper',
            'AuthenticationFinished', 'AuthenticationNotRequired']) :
        op.path.matches(r'(^|/)(captures|refunds|cancels|reversals|amountUpdates)/?($|\?)') &&
          !has(response.body.pspReference) && response.body.?status.orValue('') != 'received')
    class: transient
    applied: true
  # The call that holds the key may still succeed.
  - name: key_in_use
    when: response.status in [409, 422] && response.body.errorCode in ['704', 704]
    class: transient
    applied: true
  - name: key_store_down
    when: response.status == 503 && response.body.errorCode in ['703', 703]
    class: transient
  - name: transient_error
    when: response.status >= 400 && !(response.status in [401, 429]) && response.headers['Transient-Error'] == 'true'
    class: transient
  # Adyen's own 5xx may be bad input. A gateway's, which has no errorCode, is retried under the key.
  - name: not_transient
    when: response.status == 500 || response.status > 500 && response.body.errorCode != null
    class: permanent
