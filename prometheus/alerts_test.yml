# promtool test rules prometheus/alerts_test.yml
# In each test "bad" must raise the alert, and the projectors that come close must not.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a projector that stays away, but not one that restarts or another job
    interval: 1m
    input_series:
      - {series: 'up{job="lumend", instance="bad"}', values: 1 0 0 0}
      - {series: 'up{job="lumend", instance="restarts"}', values: 1 1 0 0}
      - {series: 'up{job="node", instance="other"}', values: 0 0 0 0}
    alert_rule_test:
      - alertname: LumendDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: lumend, instance: bad}
            exp_annotations:
              summary: bad cannot be scraped
              description: Check its power, its network, the token, and the lumend service.

  - name: a fault alerts at once, by its first cause alone, until it is cleared
    interval: 1m
    input_series:
      - {series: 'lumend_fault_active{instance="bad", code="glv_rail", first="true"}', values: 1 stale}
      - {series: 'lumend_fault_active{instance="bad", code="glv_bus", first="false"}', values: 1 stale}
    alert_rule_test:
      - alertname: LumendFault
        eval_time: 0m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, code: glv_rail, first: "true"}
            exp_annotations:
              summary: "bad has shut down: glv_rail"
              description: It stays dark until the fault is cleared. GET /api/v1/faults has the cause.
      - {alertname: LumendFault, eval_time: 1m, exp_alerts: []}

  - name: three faults in an hour, but not two
    interval: 1m
    input_series:
      - {series: 'lumend_state{instance="bad", state="fault"}', values: 0 1 0 1 0 1 0}
      - {series: 'lumend_state{instance="twice", state="fault"}', values: 0 1 0 1 0 0 0}
      - {series: 'lumend_state{instance="twice", state="on"}', values: 1 0 1 0 1 0 0}
    alert_rule_test:
      - alertname: LumendRepeatedFaults
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, state: fault}
            exp_annotations:
              summary: bad has had faults cleared 3 times in an hour
              description: The history in GET /api/v1/faults shows what keeps coming back.

  - name: heat that lasts
    interval: 1m
    input_series:
      - {series: 'lumend_temperature_warning{instance="bad", part="glv"}', values: 1 1 1}
      - {series: 'lumend_temperature_warning{instance="brief", part="glv"}', values: 0 1 1}
    alert_rule_test:
      - alertname: LumendHot
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, part: glv}
            exp_annotations:
              summary: "bad: the glv is above its warning limit"
              description: Check the cooling. More heat dims the light, and then shuts it down.

  - name: each part is held to its own trip limit
    interval: 1m
    input_series:
      - {series: 'lumend_temperature_celsius{instance="bad", part="glv"}', values: "62.5"}
      - {series: 'lumend_temperature_celsius{instance="bad", part="light"}', values: "86"}
      - {series: 'lumend_temperature_limit_celsius{instance="bad", part="glv", limit="trip"}', values: "65"}
      - {series: 'lumend_temperature_limit_celsius{instance="bad", part="light", limit="warn"}', values: "70"}
      - {series: 'lumend_temperature_limit_celsius{instance="bad", part="light", limit="trip"}', values: "90"}
    alert_rule_test:
      - alertname: LumendAboutToTrip
        eval_time: 0m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, part: glv}
            exp_annotations:
              summary: "bad: the glv is at 62.5 °C"
              description: That is within 3 °C of a shutdown. Lower the brightness now.

  - name: derating matters only while lit
    interval: 1m
    input_series:
      - {series: 'lumend_light_derating_ratio{instance="bad"}', values: 0.6+0x5}
      - {series: 'lumend_light_derating_ratio{instance="dark"}', values: 0.6+0x5}
      - {series: 'lumend_light_derating_ratio{instance="slight"}', values: 0.97+0x5}
      - {series: 'lumend_light_emitting{instance="bad"}', values: 1+0x5}
      - {series: 'lumend_light_emitting{instance="dark"}', values: 0+0x5}
      - {series: 'lumend_light_emitting{instance="slight"}', values: 1+0x5}
    alert_rule_test:
      - alertname: LumendDerating
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: bad is dimmed to 60% by heat
              description: It no longer matches its neighbours. Check the cooling.

  - name: steady retries, but neither one burst nor an idle bus
    interval: 1m
    input_series:
      - {series: 'lumend_bus_transfers_total{instance="bad", part="light"}', values: 0+1000x20}
      - {series: 'lumend_bus_retries_total{instance="bad", part="light"}', values: 0+5x20}
      - {series: 'lumend_bus_transfers_total{instance="burst", part="light"}', values: 0+1000x20}
      - {series: 'lumend_bus_retries_total{instance="burst", part="light"}', values: 0 50+0x19}
      - {series: 'lumend_bus_transfers_total{instance="idle", part="light"}', values: 9+0x20}
      - {series: 'lumend_bus_retries_total{instance="idle", part="light"}', values: 9+0x20}
    alert_rule_test:
      - alertname: LumendBusRetries
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, part: light}
            exp_annotations:
              summary: "bad: the light bus needs retries"
              description: A transfer that fails its retries is a fault. Check the cable and pull-ups.

  - name: late frames
    interval: 1m
    input_series:
      - {series: 'lumend_frames_total{instance="bad"}', values: 0+3600x15}
      - {series: 'lumend_frames_late_total{instance="bad"}', values: 0+180x15}
      - {series: 'lumend_frames_total{instance="few"}', values: 0+3600x15}
      - {series: 'lumend_frames_late_total{instance="few"}', values: 0+18x15}
    alert_rule_test:
      - alertname: LumendLateFrames
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: "bad: 5% of frames are late"
              description: Check the machine's load, and that lumend got its real-time priority.

  - name: a stream that starves, but not one that pauses now and then
    interval: 1m
    input_series:
      - {series: 'lumend_glv_underruns_total{instance="bad"}', values: 0+600x15}
      - {series: 'lumend_glv_underruns_total{instance="pauses"}', values: 0+6x15}
    alert_rule_test:
      - alertname: LumendColumnUnderruns
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: "bad: the column stream keeps running dry"
              description: The client or its network is slower than the column rate.

  - name: a warning that stands
    interval: 1m
    input_series:
      - {series: 'lumend_warnings{instance="bad"}', values: 1+0x15}
      - {series: 'lumend_warnings{instance="recent"}', values: 0+0x5 1+0x9}
    alert_rule_test:
      - alertname: LumendWarning
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: bad warns of its stored state or its calibration
              description: GET /api/v1/status has the text, in warnings and glv.warnings.
