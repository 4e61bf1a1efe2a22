# Rules for Recourse. They expect its nodes in a scrape job named recourse.
# docs/monitoring.md explains each; rules_test.yml tests them.
groups:
  - name: recourse-series
    rules:
      # A counter holds the whole history of its node's shards, so it jumps when
      # one arrives or leaves. Rates leave out a node on which that has just happened.
      - record: instance:recourse_shards:moved6m
        expr: |
          sum by (job, instance) (changes(recourse_shards{phase="serving"}[6m])) > 0
          or sum by (job, instance) (changes(recourse_shard_claims_total[6m])) > 0
      - record: class:recourse_requests:rate5m
        expr: |
          sum by (job, destination, class) (rate(recourse_requests_total[5m]) unless on (job, instance) instance:recourse_shards:moved6m)
      - record: status:recourse_outcomes:rate5m
        expr: |
          sum by (job, destination, status) (rate(recourse_outcomes_total[5m]) unless on (job, instance) instance:recourse_shards:moved6m)
      - record: result:recourse_webhook_deliveries:rate5m
        expr: |
          sum by (job, source, result) (rate(recourse_webhook_deliveries_total[5m]) unless on (job, instance) instance:recourse_shards:moved6m)

      # Throttled calls say nothing of the API's health, and have a rule of their own.
      - record: destination:recourse_calls:rate5m
        expr: sum by (job, destination) (class:recourse_requests:rate5m{class!="throttled"})
      - record: destination:recourse_failures:rate5m
        expr: sum by (job, destination) (class:recourse_requests:rate5m{class!="throttled", class!="success"})
      - record: destination:recourse_failures:ratio5m
        expr: destination:recourse_failures:rate5m / (destination:recourse_calls:rate5m > 0)
      - record: destination:recourse_failures:baseline
        expr: |
          sum_over_time(destination:recourse_failures:rate5m[1d] offset 30m)
          / (sum_over_time(destination:recourse_calls:rate5m[1d] offset 30m) > 0)

      # An origin is a webhook source, or the operations for a destination.
      - record: origin:recourse_arrivals:rate5m
        expr: |
          sum by (job, source) (result:recourse_webhook_deliveries:rate5m{result=~"accepted|duplicate"})
          or sum by (job, destination) (status:recourse_outcomes:rate5m{status=~"succeeded|dead_lettered|duplicate"})
      - record: origin:recourse_duplicates:rate5m
        expr: |
          sum by (job, source) (result:recourse_webhook_deliveries:rate5m{result="duplicate"})
          or sum by (job, destination) (status:recourse_outcomes:rate5m{status="duplicate"})
      - record: origin:recourse_duplicates:ratio5m
        expr: origin:recourse_duplicates:rate5m / (origin:recourse_arrivals:rate5m > 0)
      - record: origin:recourse_duplicates:baseline
        expr: |
          sum_over_time(origin:recourse_duplicates:rate5m[1d] offset 1h)
          / (sum_over_time(origin:recourse_arrivals:rate5m[1d] offset 1h) > 0)

      - record: destination:recourse_dlq_depth:sum
        expr: sum by (job, destination) (recourse_dlq_depth{destination!="_alerts"})
      - record: job:recourse_missed_records:sum
        expr: sum by (job) (recourse_missed_records_total)

  # One outage is one alert: each rule adds up tenants and nodes, and looks
  # back far enough to hold through a restart.
  - name: recourse-destinations
    rules:
      - alert: RecourseLanePaused
        expr: max by (job, destination) (max_over_time(recourse_lane_paused[90s])) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.destination }}: a lane is paused. Replace its credential, or resume it if an operator paused it."
      - alert: RecourseBreakerOpen
        expr: max by (job, destination) (max_over_time(recourse_breaker_state{destination!="_alerts"}[90s])) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.destination }}: a breaker is open and operations wait. Check the API."
      - alert: RecourseThrottled
        expr: max by (job, destination) (max_over_time(recourse_lane_throttled_seconds{destination!="_alerts"}[90s])) >= 300
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.destination }}: the API has been throttling for 5 minutes. Set rate_limit, or ask for a higher limit."
      - alert: RecourseLookupsStuck
        expr: sum by (job, destination) (max_over_time(recourse_stuck_operations[90s])) > 0
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.destination }}: operations in doubt are stuck on lookups that settle nothing. engine status says why."
      - alert: RecourseLookupBlind
        expr: max by (job, destination, route) (max_over_time(recourse_lookup_blind[2m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.destination }}: the lookup of {{ $labels.route }} misses records that exist. engine status gives the likely cause."
      - alert: RecourseDeadLetters
        expr: max_over_time(destination:recourse_dlq_depth:sum[2m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.destination }}: dead letters are open. See engine dlq list."
      - alert: RecourseDeadLettersGrowing
        expr: destination:recourse_dlq_depth:sum - max_over_time(destination:recourse_dlq_depth:sum[15m] offset 15m) >= 10
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.destination }}: 10 or more new dead letters in 15 minutes. Find their cause with engine dlq list."
      - alert: RecourseDrift
        expr: sum by (job, destination, audit) (max_over_time(recourse_drift_findings[2m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.destination }}: the audit {{ $labels.audit }} finds that the API differs from the log. See engine audit."
      - alert: RecourseFailureRateHigh
        expr: |
          destination:recourse_failures:ratio5m{destination!="_alerts"} > 3 * destination:recourse_failures:baseline
          and destination:recourse_failures:ratio5m > destination:recourse_failures:baseline + 0.02
          and destination:recourse_failures:rate5m * 300 >= 5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.destination }}: {{ $value | humanizePercentage }} of calls fail, far more than usual."
      - alert: RecourseDuplicateRateHigh
        expr: |
          origin:recourse_duplicates:ratio5m > 3 * origin:recourse_duplicates:baseline
          and origin:recourse_duplicates:ratio5m > origin:recourse_duplicates:baseline + 0.05
          and origin:recourse_duplicates:rate5m * 300 >= 5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }}{{ $labels.destination }}: {{ $value | humanizePercentage }} are duplicates. The sender is retrying, or distinct events share a key."
      # At the usual share, the last hour would have had 10 duplicates or more.
      - alert: RecourseDuplicatesStopped
        expr: |
          max_over_time(origin:recourse_duplicates:rate5m[1h]) == 0
          and avg_over_time(origin:recourse_arrivals:rate5m[1h]) * 3600 * origin:recourse_duplicates:baseline >= 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }}{{ $labels.destination }}: no duplicate for an hour. Check that a redelivery still has the same key or id."

  - name: recourse-engine
    rules:
      - alert: RecourseNodeDown
        expr: up{job="recourse"} == 0 or absent(up{job="recourse"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "A node does not answer: {{ or $labels.instance \"none is being scraped\" }}."
      - alert: RecourseShardHalted
        expr: recourse_shards{phase="halted"} > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: a shard has halted. The node's log and /readyz say why."
      - alert: RecourseShardRecovering
        expr: sum by (job, instance) (recourse_shards{phase=~"claiming|replaying"}) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: a shard has not recovered in 10 minutes. Check Kafka and /readyz."
      # A gap is mostly found as a node starts, which a rate would leave out.
      - alert: RecourseRecordsMissed
        expr: |
          job:recourse_missed_records:sum
          > (max_over_time(job:recourse_missed_records:sum[7d] offset 1h) or 0 * job:recourse_missed_records:sum)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Records of the operations topic expired or could not be read. The log names their offsets; produce them again."
      - alert: RecourseAppendsRefused
        expr: sum by (job, topic) (rate(recourse_publish_errors_total[3m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Kafka keeps refusing appends to {{ $labels.topic }}. The node's log names the cause."
      - alert: RecourseAlertsUndelivered
        expr: |
          max by (job) (recourse_oldest_pending_age_seconds{destination="_alerts"}) > 600
          or max by (job) (recourse_dlq_depth{destination="_alerts"}) > 0
        labels: {severity: critical}
        annotations:
          summary: "The engine's own alerts do not arrive. Check alerts.url."
