# Rules for Prometheus, which must scrape the daemons in a job called tracker.
groups:
  - name: tracker
    rules:
      - alert: TrackerWatch
        expr: tracker_alert_active{name!="input"} == 1
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.name }} has the alert {{ $labels.kind }}"

      - alert: TrackerDown
        expr: up{job="tracker"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: TrackerNoSound
        expr: tracker_listening == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has no microphone"

      - alert: TrackerOnlyZeros
        expr: tracker_zeros_seconds > 120 and tracker_listening == 1
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} hears only zeros"

      - alert: TrackerNotWriting
        expr: time() - tracker_last_write_timestamp_seconds > 60
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot write its log"

      - alert: TrackerDiskFilling
        expr: predict_linear(tracker_disk_free_bytes[6h], 7 * 86400) <= 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "The disk of {{ $labels.instance }} will be full within a week"

      - alert: TrackerLosingSamples
        expr: increase(tracker_lost_samples_total[10m]) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} keeps losing samples"

      - alert: TrackerCommandFailing
        expr: increase(tracker_alert_command_failures_total[1h]) > 0
        labels:
          severity: warning
        annotations:
          summary: "The alert_command of {{ $labels.instance }} has failed"
