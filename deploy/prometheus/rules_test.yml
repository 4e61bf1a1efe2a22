# promtool test rules deploy/prometheus/rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 1m
group_eval_order: [recourse-series, recourse-destinations, recourse-engine]

tests:
  - name: an outage is one alert across tenants, probes and a restart; a short one is none
    interval: 1m
    input_series:
      - {series: 'recourse_breaker_state{job="recourse", instance="a", destination="pay", tenant="x"}', values: 0 2 2 1 2 2 stale 2 1 0x5}
      - {series: 'recourse_breaker_state{job="recourse", instance="b", destination="pay", tenant="y"}', values: 0 0 2 2 1 0x9}
      - {series: 'recourse_breaker_state{job="recourse", instance="a", destination="mail", tenant="x"}', values: 0 0 0 0 2 0x9}
      - {series: 'recourse_breaker_state{job="recourse", instance="a", destination="_alerts", tenant=""}', values: 2x14}
    alert_rule_test:
      - {eval_time: 3m, alertname: RecourseBreakerOpen}
      - eval_time: 4m
        alertname: RecourseBreakerOpen
        exp_alerts: &open
          - exp_labels: {job: recourse, destination: pay, severity: critical}
            exp_annotations: {summary: "pay: a breaker is open and operations wait. Check the API."}
      - {eval_time: 8m, alertname: RecourseBreakerOpen, exp_alerts: *open}
      - {eval_time: 12m, alertname: RecourseBreakerOpen}

  - name: pauses, throttling and drift
    interval: 1m
    input_series:
      - {series: 'recourse_lane_paused{job="recourse", instance="a", destination="pay", tenant="x"}', values: 0 1x5 0x5}
      - {series: 'recourse_lane_paused{job="recourse", instance="a", destination="pay", tenant="y"}', values: 0 0 1x4 0x5}
      - {series: 'recourse_lane_throttled_seconds{job="recourse", instance="a", destination="crm", tenant="x"}', values: 0+60x6 0x5}
      - {series: 'recourse_lane_throttled_seconds{job="recourse", instance="a", destination="pay", tenant="x"}', values: 0 60 0 60 0 60 0 60 0}
      - {series: 'recourse_drift_findings{job="recourse", instance="a", destination="crm", audit="gifts", kind="missing"}', values: 0 0 3x4 0x5}
    alert_rule_test:
      - {eval_time: 2m, alertname: RecourseLanePaused}
      - eval_time: 5m
        alertname: RecourseLanePaused
        exp_alerts:
          - exp_labels: {job: recourse, destination: pay, severity: critical}
            exp_annotations: {summary: "pay: a lane is paused. Replace its credential, or resume it if an operator paused it."}
      - {eval_time: 10m, alertname: RecourseLanePaused}
      - {eval_time: 4m, alertname: RecourseThrottled}
      - eval_time: 5m
        alertname: RecourseThrottled
        exp_alerts:
          - exp_labels: {job: recourse, destination: crm, severity: warning}
            exp_annotations: {summary: "crm: the API has been throttling for 5 minutes. Set rate_limit, or ask for a higher limit."}
      - {eval_time: 1m, alertname: RecourseDrift}
      - eval_time: 3m
        alertname: RecourseDrift
        exp_alerts:
          - exp_labels: {job: recourse, destination: crm, audit: gifts, severity: warning}
            exp_annotations: {summary: "crm: the audit gifts finds that the API differs from the log. See engine audit."}
      - {eval_time: 10m, alertname: RecourseDrift}

  - name: stuck work and a blind lookup are one alert each across nodes, and clear; a short stall is none
    interval: 1m
    input_series:
      - {series: 'recourse_stuck_operations{job="recourse", instance="a", destination="pay"}', values: 0 2 2 stale 3 3 0x6}
      - {series: 'recourse_stuck_operations{job="recourse", instance="b", destination="pay"}', values: 0 0 0 0 1 1 0x6}
      - {series: 'recourse_stuck_operations{job="recourse", instance="a", destination="crm"}', values: 0 0 0 1 0x8}
      - {series: 'recourse_lookup_blind{job="recourse", instance="a", destination="crm", route="POST /gifts"}', values: 0 0 1x4 0x5}
      - {series: 'recourse_lookup_blind{job="recourse", instance="b", destination="crm", route="POST /gifts"}', values: 0 0 1x4 0x5}
      - {series: 'recourse_lookup_blind{job="recourse", instance="a", destination="crm", route="POST /notes"}', values: 0x12}
    alert_rule_test:
      - {eval_time: 3m, alertname: RecourseLookupsStuck}
      - eval_time: 5m
        alertname: RecourseLookupsStuck
        exp_alerts:
          - exp_labels: {job: recourse, destination: pay, severity: warning}
            exp_annotations: {summary: "pay: operations in doubt are stuck on lookups that settle nothing. engine status says why."}
      - {eval_time: 9m, alertname: RecourseLookupsStuck}
      - {eval_time: 1m, alertname: RecourseLookupBlind}
      - eval_time: 3m
        alertname: RecourseLookupBlind
        exp_alerts:
          - exp_labels: {job: recourse, destination: crm, route: POST /gifts, severity: warning}
            exp_annotations: {summary: "crm: the lookup of POST /gifts misses records that exist. engine status gives the likely cause."}
      - {eval_time: 10m, alertname: RecourseLookupBlind}

  - name: a queue that grows pages; one that stands, and dips in a restart, only warns
    interval: 1m
    input_series:
      - {series: 'recourse_dlq_depth{job="recourse", instance="a", destination="pay"}', values: 0x30 2+2x20}
      - {series: 'recourse_dlq_depth{job="recourse", instance="a", destination="crm"}', values: 500x20 0x7 500x23}
    alert_rule_test:
      - {eval_time: 30m, alertname: RecourseDeadLettersGrowing}
      - {eval_time: 26m, alertname: RecourseDeadLetters}
      - eval_time: 30m
        alertname: RecourseDeadLetters
        exp_alerts:
          - exp_labels: {job: recourse, destination: crm, severity: warning}
            exp_annotations: {summary: "crm: dead letters are open. See engine dlq list."}
      - eval_time: 42m
        alertname: RecourseDeadLettersGrowing
        exp_alerts:
          - exp_labels: {job: recourse, destination: pay, severity: critical}
            exp_annotations: {summary: "pay: 10 or more new dead letters in 15 minutes. Find their cause with engine dlq list."}

  - name: 0.5% jumping to 5% is an alert; a steady 8%, throttling, and one failure among few calls are not
    interval: 1m
    input_series:
      - {series: 'recourse_requests_total{job="recourse", instance="a", destination="pay", class="success"}', values: 0+995x120 120350+950x30}
      - {series: 'recourse_requests_total{job="recourse", instance="a", destination="pay", class="transient"}', values: 0+5x120 650+50x30}
      - {series: 'recourse_requests_total{job="recourse", instance="a", destination="crm", class="success"}', values: 0+920x151}
      - {series: 'recourse_requests_total{job="recourse", instance="a", destination="crm", class="transient"}', values: 0+80x151}
      - {series: 'recourse_requests_total{job="recourse", instance="a", destination="crm", class="throttled"}', values: 0x120 0+5000x30}
      - {series: 'recourse_requests_total{job="recourse", instance="a", destination="mail", class="success"}', values: 0+2x151}
      - {series: 'recourse_requests_total{job="recourse", instance="a", destination="mail", class="transient"}', values: 0x120 0+0.25x30}
    alert_rule_test:
      - {eval_time: 120m, alertname: RecourseFailureRateHigh}
      - eval_time: 140m
        alertname: RecourseFailureRateHigh
        exp_alerts:
          - exp_labels: {job: recourse, destination: pay, severity: warning}
            exp_annotations: {summary: "pay: 5% of calls fail, far more than usual."}

  - name: the history that comes with a shard is not taken for traffic
    interval: 1m
    input_series:
      - {series: 'recourse_shards{job="recourse", instance="a", phase="serving"}', values: 6x9 12x20}
      - {series: 'recourse_requests_total{job="recourse", instance="a", destination="pay", class="success"}', values: 0+60x9 1000000+60x20}
    promql_expr_test:
      - expr: max_over_time(destination:recourse_calls:rate5m[30m])
        eval_time: 30m
        exp_samples: [{labels: '{job="recourse", destination="pay"}', value: 1}]

  - name: duplicates that spike, that stop, that go on as ever, and that there never were
    interval: 1m
    input_series:
      - {series: 'recourse_webhook_deliveries_total{job="recourse", instance="a", source="spike", result="accepted"}', values: 0+98x120 11820+60x90}
      - {series: 'recourse_webhook_deliveries_total{job="recourse", instance="a", source="spike", result="duplicate"}', values: 0+2x120 280+40x90}
      - {series: 'recourse_webhook_deliveries_total{job="recourse", instance="a", source="stop", result="accepted"}', values: 0+98x211}
      - {series: 'recourse_webhook_deliveries_total{job="recourse", instance="a", source="stop", result="duplicate"}', values: 0+2x120 240x90}
      - {series: 'recourse_webhook_deliveries_total{job="recourse", instance="a", source="steady", result="accepted"}', values: 0+80x211}
      - {series: 'recourse_webhook_deliveries_total{job="recourse", instance="a", source="steady", result="duplicate"}', values: 0+20x211}
      - {series: 'recourse_webhook_deliveries_total{job="recourse", instance="a", source="never", result="accepted"}', values: 0+100x211}
      - {series: 'recourse_webhook_deliveries_total{job="recourse", instance="a", source="never", result="duplicate"}', values: 0x211}
      - {series: 'recourse_webhook_deliveries_total{job="recourse", instance="a", source="asleep", result="accepted"}', values: 0+98x120 11760x90}
      - {series: 'recourse_webhook_deliveries_total{job="recourse", instance="a", source="asleep", result="duplicate"}', values: 0+2x120 240x90}
      - {series: 'recourse_outcomes_total{job="recourse", instance="a", destination="pay", status="succeeded"}', values: 0+100x211}
      - {series: 'recourse_outcomes_total{job="recourse", instance="a", destination="pay", status="duplicate"}', values: 0x120 100+100x90}
    alert_rule_test:
      - {eval_time: 120m, alertname: RecourseDuplicateRateHigh}
      - eval_time: 140m
        alertname: RecourseDuplicateRateHigh
        exp_alerts:
          - exp_labels: {job: recourse, source: spike, severity: warning}
            exp_annotations: {summary: "spike: 40% are duplicates. The sender is retrying, or distinct events share a key."}
          - exp_labels: {job: recourse, destination: pay, severity: warning}
            exp_annotations: {summary: "pay: 50% are duplicates. The sender is retrying, or distinct events share a key."}
      - {eval_time: 170m, alertname: RecourseDuplicatesStopped}
      - eval_time: 205m
        alertname: RecourseDuplicatesStopped
        exp_alerts:
          - exp_labels: {job: recourse, source: stop, severity: warning}
            exp_annotations: {summary: "stop: no duplicate for an hour. Check that a redelivery still has the same key or id."}

  - name: nodes and shards
    interval: 1m
    input_series:
      - {series: 'up{job="recourse", instance="a"}', values: 1 0 1x18}
      - {series: 'up{job="recourse", instance="b"}', values: 1 0x19}
      - {series: 'recourse_shards{job="recourse", instance="a", phase="halted"}', values: 0x4 1x15}
      - {series: 'recourse_shards{job="recourse", instance="a", phase="claiming"}', values: 0 1 0 1x16}
    alert_rule_test:
      - {eval_time: 2m, alertname: RecourseNodeDown}
      - eval_time: 4m
        alertname: RecourseNodeDown
        exp_alerts:
          - exp_labels: {job: recourse, instance: b, severity: critical}
            exp_annotations: {summary: "A node does not answer: b."}
      - {eval_time: 4m, alertname: RecourseShardHalted}
      - eval_time: 5m
        alertname: RecourseShardHalted
        exp_alerts:
          - exp_labels: {job: recourse, instance: a, phase: halted, severity: critical}
            exp_annotations: {summary: "a: a shard has halted. The node's log and /readyz say why."}
      - {eval_time: 12m, alertname: RecourseShardRecovering}
      - eval_time: 14m
        alertname: RecourseShardRecovering
        exp_alerts:
          - exp_labels: {job: recourse, instance: a, severity: critical}
            exp_annotations: {summary: "a: a shard has not recovered in 10 minutes. Check Kafka and /readyz."}

  - name: no node at all
    interval: 1m
    input_series: []
    alert_rule_test:
      - eval_time: 3m
        alertname: RecourseNodeDown
        exp_alerts:
          - exp_labels: {job: recourse, severity: critical}
            exp_annotations: {summary: "A node does not answer: none is being scraped."}

  - name: a gap found at the start fires for an hour, and not again after a restart
    interval: 1m
    input_series:
      - {series: 'recourse_missed_records_total{job="recourse", instance="a"}', values: 40x80 0x3 40x20 45x10}
    alert_rule_test:
      - eval_time: 3m
        alertname: RecourseRecordsMissed
        exp_alerts: &missed
          - exp_labels: {job: recourse, severity: critical}
            exp_annotations: {summary: "Records of the operations topic expired or could not be read. The log names their offsets; produce them again."}
      - {eval_time: 70m, alertname: RecourseRecordsMissed}
      - {eval_time: 95m, alertname: RecourseRecordsMissed}
      - {eval_time: 112m, alertname: RecourseRecordsMissed, exp_alerts: *missed}

  - name: appends that are refused for long, and alerts that do not arrive
    interval: 1m
    input_series:
      - {series: 'recourse_publish_errors_total{job="recourse", instance="a", topic="recourse.dlq"}', values: 1+10x15}
      - {series: 'recourse_publish_errors_total{job="recourse", instance="a", topic="recourse.inbox"}', values: 1 1 1 9x12}
      - {series: 'recourse_oldest_pending_age_seconds{job="recourse", instance="a", destination="_alerts"}', values: 0+60x15}
      - {series: 'recourse_oldest_pending_age_seconds{job="recourse", instance="a", destination="pay"}', values: 9000x15}
    alert_rule_test:
      - {eval_time: 4m, alertname: RecourseAppendsRefused}
      - eval_time: 8m
        alertname: RecourseAppendsRefused
        exp_alerts:
          - exp_labels: {job: recourse, topic: recourse.dlq, severity: critical}
            exp_annotations: {summary: "Kafka keeps refusing appends to recourse.dlq. The node's log names the cause."}
      - {eval_time: 9m, alertname: RecourseAlertsUndelivered}
      - eval_time: 12m
        alertname: RecourseAlertsUndelivered
        exp_alerts:
          - exp_labels: {job: recourse, severity: critical}
            exp_annotations: {summary: "The engine's own alerts do not arrive. Check alerts.url."}
