# Salesforce's REST API. Sources, at https://developer.salesforce.com: the REST API Developer Guide's
# "Status Codes and Error Responses", the response bodies of its composite resources and upsert by external id,
# and the Actions Developer Guide's "Invoking Actions".
# There is no url: each org has its own. Give it without a path, since the route starts at /services.

response:
  error_code: response.body[0].errorCode
  error_message: response.body[0].message

rules:
  - name: request_limit
    when: response.status == 403 && response.body[0].errorCode == 'REQUEST_LIMIT_EXCEEDED'
    class: throttled
  # Seen with 400 and with 500. The transaction was rolled back.
  - name: row_locked
    when: response.status >= 400 && response.body[0].errorCode == 'UNABLE_TO_LOCK_ROW'
    class: transient
    applied: false
  - name: ambiguous_external_id
    when: response.status == 300
    class: permanent
    applied: false

  # Resources that take several things report on each inside a 200. These are rules and
  # not routes, since Salesforce takes each path with and without a final slash.
  - name: every_record_failed
    when: >-
      response.status == 200 && op.path.contains('composite/sobjects') &&
      type(response.body) == list && size(response.body) > 0 && response.body.all(r, r.success == false)
    class: permanent
    applied: false
  # In turn: a collection, approval or action; a composite request, which can hold collections; a batch; graphs; GraphQL.
  - name: part_failed
    when: >-
      response.status == 200 && op.method != 'GET' && op.path.matches(r'\b(composite|actions|process|graphql)\b') && (
        type(response.body) == list && response.body.exists(r, r.success == false || r.isSuccess == false) ||
        response.body.compositeResponse.exists(r,
          r.httpStatusCode >= 300 || type(r.body) == list && r.body.exists(record, record.success == false)) ||
        response.body.hasErrors == true ||
        response.body.graphs.exists(graph, graph.isSuccessful == false) ||
        size(response.body.errors) > 0)
    class: permanent
    applied: true
  # Blobs, bulk results and Apex endpoints need not be JSON, so the format is not set.
  - name: not_json
    when: >-
      response.status == 200 && !(op.method in ['GET', 'HEAD']) && op.path.matches(r'\b(sobjects|composite|actions|process|graphql)\b') &&
      type(response.body) == string
    class: transient
    applied: true
  # Actions can save the inputs that passed although others failed.
  - name: some_actions_ran
    when: response.status == 400 && type(response.body) == list && response.body.exists(r, r.isSuccess == true)
    class: permanent
    applied: true

routes:
  # An upsert by external id gives the same record however often it is sent.
  - match: PATCH /services/data/{version}/sobjects/{object}/{field}/{value}
    idempotent: true
