rule_files: [prometheus-rules.yml]
tests:
  - interval: 1m
    input_series:
      - series: 'tracker_alert_active{instance="pi", name="bearing", kind="high_hz"}'
        values: 0 0 1
      - series: 'tracker_alert_active{instance="pi", name="input", kind="zeros"}'
        values: 1 1 1
    alert_rule_test:
      - { alertname: TrackerWatch, eval_time: 1m }
      - alertname: TrackerWatch
        eval_time: 2m
        exp_alerts:
          - exp_labels: { instance: pi, severity: warning, name: bearing, kind: high_hz }
            exp_annotations: { summary: "pi: bearing has the alert high_hz" }
  - interval: 1m
    input_series:
      - series: 'up{instance="pi", job="tracker"}'
        values: 1 0 0 0
    alert_rule_test:
      - { alertname: TrackerDown, eval_time: 2m }
      - alertname: TrackerDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: { instance: pi, severity: critical, job: tracker }
            exp_annotations: { summary: "pi does not answer" }
  - interval: 1m
    input_series:
      - series: 'tracker_listening{instance="pi"}'
        values: 1 0 0 0
    alert_rule_test:
      - { alertname: TrackerNoSound, eval_time: 2m }
      - alertname: TrackerNoSound
        eval_time: 3m
        exp_alerts:
          - exp_labels: { instance: pi, severity: critical }
            exp_annotations: { summary: "pi has no microphone" }
  - interval: 1m
    input_series:
      - series: 'tracker_zeros_seconds{instance="pi"}'
        values: 0+60x3
      - series: 'tracker_listening{instance="pi"}'
        values: 1+0x3
    alert_rule_test:
      - { alertname: TrackerOnlyZeros, eval_time: 2m }
      - alertname: TrackerOnlyZeros
        eval_time: 3m
        exp_alerts:
          - exp_labels: { instance: pi, severity: critical }
            exp_annotations: { summary: "pi hears only zeros" }
  - interval: 1m
    input_series:
      - series: 'tracker_last_write_timestamp_seconds{instance="pi"}'
        values: 0+60x10 600+0x10
    alert_rule_test:
      - { alertname: TrackerNotWriting, eval_time: 13m }
      - alertname: TrackerNotWriting
        eval_time: 14m
        exp_alerts:
          - exp_labels: { instance: pi, severity: critical }
            exp_annotations: { summary: "pi cannot write its log" }
  - interval: 1m
    input_series:
      - series: 'tracker_disk_free_bytes{instance="pi"}'
        values: 1000000-10x400 996000-1000x400
    alert_rule_test:
      - { alertname: TrackerDiskFilling, eval_time: 6h }
      - alertname: TrackerDiskFilling
        eval_time: 10h
        exp_alerts:
          - exp_labels: { instance: pi, severity: warning }
            exp_annotations: { summary: "The disk of pi will be full within a week" }
  - interval: 1m
    input_series:
      - series: 'tracker_lost_samples_total{instance="pi"}'
        values: 0 500+0x60 500+100x60
    alert_rule_test:
      - { alertname: TrackerLosingSamples, eval_time: 60m }
      - alertname: TrackerLosingSamples
        eval_time: 100m
        exp_alerts:
          - exp_labels: { instance: pi, severity: warning }
            exp_annotations: { summary: "pi keeps losing samples" }
  - interval: 1m
    input_series:
      - series: 'tracker_alert_command_failures_total{instance="pi"}'
        values: 0 0 0 1
    alert_rule_test:
      - { alertname: TrackerCommandFailing, eval_time: 2m }
      - alertname: TrackerCommandFailing
        eval_time: 3m
        exp_alerts:
          - exp_labels: { instance: pi, severity: warning }
            exp_annotations: { summary: "The alert_command of pi has failed" }
