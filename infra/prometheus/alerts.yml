groups:
  - name: capstan
    rules:
      - alert: CapstanProcessDown
        expr: up{job=~".*capstan.*"} == 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: '{{ $labels.instance }} cannot be scraped.' }
      - alert: CapstanServiceNotReady
        expr: max by (service) (capstan_service_ready) == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: 'No replica of {{ $labels.service }} is ready. "capstan status" says why.' }
      # A stopped replica leaves DNS, and so is no longer a target that could be down.
      - alert: CapstanServiceMissing
        expr: >-
          absent(capstan_service_ready{service="policy"})
          or absent(capstan_service_ready{service="registry"})
          or absent(capstan_service_ready{service="sync"})
          or absent(capstan_service_ready{service="scanner"})
          or absent(capstan_service_ready{service="search"})
          or absent(capstan_service_ready{service="gateway"})
          or absent(capstan_service_ready{service="audit"})
        for: 1m
        labels: { severity: critical }
        annotations: { summary: 'No replica of {{ $labels.service }} reports.' }
      - alert: CapstanDecisionsRefused
        expr: sum(rate(capstan_decision_duration_seconds_count{outcome="failed"}[5m])) > 0.1
        for: 2m
        labels: { severity: critical }
        annotations: { summary: 'Requests get no decision, so agents are stopped. Check NATS, PostgreSQL and Redis.' }
      - alert: CapstanDecisionsSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(capstan_decision_duration_seconds_bucket[5m]))) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'One decision in a hundred takes over 100 ms.' }
      - alert: CapstanOutboxStuck
        expr: max by (service) (capstan_outbox_oldest_seconds) > 60
        for: 2m
        labels: { severity: critical }
        annotations: { summary: 'Events of {{ $labels.service }} do not reach NATS.' }
      - alert: CapstanConsumerBehind
        expr: max by (consumer) (capstan_consumer_events) > 10000
        for: 10m
        labels: { severity: warning }
        annotations: { summary: '{{ $labels.consumer }} is {{ $value }} events behind.' }
      - alert: CapstanQueueBacklog
        expr: max by (service, queue) (capstan_queue_jobs{state="waiting"}) > 50
        for: 15m
        labels: { severity: warning }
        annotations: { summary: 'The {{ $labels.queue }} queue needs more {{ $labels.service }} workers.' }
      - alert: CapstanScheduleOverdue
        expr: max by (service, schedule) (capstan_schedule_overdue) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          {
            summary: 'Scheduled {{ $labels.schedule }} work is not being started. Check the {{ $labels.service }} workers and the clocks.',
          }
      - alert: CapstanScheduleStopped
        expr: max by (service, schedule) (capstan_schedule_stopped) == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'The {{ $labels.schedule }} work cannot go on. "capstan status" gives the reason.' }
      - alert: CapstanDeadLetters
        expr: max(capstan_dead_letters) > 0
        labels: { severity: warning }
        annotations: { summary: 'An event keeps failing. See "capstan dead-letter list".' }
