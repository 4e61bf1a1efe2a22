# Shopify's GraphQL Admin API. Sources: https://shopify.dev/docs/api/usage/implementing-idempotency,
# /docs/api/usage/response-codes and the API reference's "Status and error codes".
# There is no url: each shop has its own.

# Only queries. A mutation's @idempotent key lasts 24 hours, and idempotent would vouch for it forever.
idempotent: type(op.body) == map && has(op.body.query) && !op.body.query.contains('mutation')

response:
  format: json
  error_code: >-
    has(response.body.errors) ? response.body.errors[0].extensions.code : response.body.data == null ? '' :
    response.body.data.map(m, response.body.data[m]).filter(result, type(result) == map).map(result,
      result.filter(field, field.matches('[uU]serErrors$')).map(field, result[field])).flatten(2)[0].code
  error_message: >-
    has(response.body.errors) ? response.body.errors[0].message : response.body.data == null ? '' :
    response.body.data.map(m, response.body.data[m]).filter(result, type(result) == map).map(result,
      result.filter(field, field.matches('[uU]serErrors$')).map(field, result[field])).flatten(2)[0].message

rules:
  # With a result beside it, one mutation of several has run, and the rule "errors" takes it.
  - name: throttled
    when: >-
      response.status == 200 && response.body.errors.all(e, e.extensions.code == 'THROTTLED') && size(response.body.errors) > 0 &&
      (!has(response.body.data) || response.body.data == null || response.body.data.all(m, response.body.data[m] == null))
    class: throttled
    applied: false
    # The time that the bucket needs to refill to this query's cost.
    wait: >-
      has(response.body.extensions) ?
      cel.bind(cost, response.body.extensions.cost, math.greatest(1.0,
        (double(cost.requestedQueryCost) - double(cost.throttleStatus.currentlyAvailable)) /
        double(cost.throttleStatus.restoreRate))) : 1.0
  - name: internal_error
    when: >-
      response.status == 200 &&
      response.body.errors.exists(e, e.extensions.code == 'INTERNAL_SERVER_ERROR' || e.message == 'Timeout')
    class: uncertain
    applied: true
  # The call that holds the key may still succeed.
  - name: key_in_use
    when: >-
      response.status == 200 && (
        response.body.errors.exists(e, e.extensions.code == 'IDEMPOTENCY_CONCURRENT_REQUEST') ||
        has(response.body.data) && response.body.data != null && response.body.data.exists(m,
          response.body.data[m].userErrors.exists(e, e.code == 'IDEMPOTENCY_CONCURRENT_REQUEST')))
    class: transient
    applied: true
  # Shopify also leaves data out when it breaks down half way, so only a fault in the query proves that nothing ran.
  - name: not_executed
    when: >-
      response.status == 200 && size(response.body.errors) > 0 && !has(response.body.data) &&
      response.body.errors.all(e, has(e.locations) || e.extensions.code in ['MAX_COST_EXCEEDED', 'ACCESS_DENIED'])
    class: permanent
    applied: false
  - name: errors
    when: response.status == 200 && size(response.body.errors) > 0
    class: permanent
    applied: true
  # Every mutation has user errors, was asked for its record too, and returned none.
  # Some give the list a longer name, such as orderCancelUserErrors.
  - name: user_errors
    when: >-
      response.status == 200 && size(response.body.data) > 0 && response.body.data.all(m,
        cel.bind(result, response.body.data[m], type(result) == map &&
          result.exists(field, field.matches('[uU]serErrors$') && size(result[field]) > 0) &&
          result.exists(field, result[field] == null) &&
          result.all(field, field.matches('[uU]serErrors$') || result[field] == null)))
    class: permanent
    applied: false
  - name: some_user_errors
    when: >-
      response.status == 200 && response.body.data.exists(m,
        cel.bind(result, response.body.data[m], type(result) == map &&
          result.exists(field, field.matches('[uU]serErrors$') && size(result[field]) > 0)))
    class: permanent
    applied: true
  - name: no_data
    when: >-
      response.status == 200 && op.path.contains('graphql') &&
      (type(response.body) != map || type(response.body.?data.orValue(null)) != map)
    class: transient
    applied: true
