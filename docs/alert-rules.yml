# Example Prometheus rules. They assume a scrape job named "signbridge" and the default [schedule].
groups:
  - name: signbridge
    rules:
      - alert: SignbridgeNotRunning
        expr: up{job="signbridge"} == 0
        for: 5m
        annotations:
          summary: signbridge is not answering. Run `systemctl status signbridge`.
      - alert: SignbridgeNotFiling
        expr: signbridge_healthy == 0
        for: 15m
        annotations:
          summary: A signature made now would not be filed. Run `signbridge status`.
      - alert: SignbridgeServiceDown
        expr: signbridge_service_up == 0
        for: 30m
        annotations:
          summary: "{{ $labels.service }} is unreachable, or refuses the credentials. Run `signbridge status`."
      - alert: SignbridgeNotPolling
        expr: time() - signbridge_last_good_poll_timestamp_seconds{poll=~"paperless|labarchives"} > 1800
        for: 5m
        annotations:
          summary: "The {{ $labels.poll }} poll has not gone well for 30 minutes. Run `signbridge status`."
      - alert: SignbridgeNeedsAttention
        expr: signbridge_attention > 0
        for: 30m
        annotations:
          summary: Something is parked, changed or missing. Run `signbridge status`.
      - alert: SignbridgeQueueStuck
        expr: signbridge_oldest_job_age_seconds > 86400
        annotations:
          summary: A job has waited for a day. That is expected only while a large history is first filed.
