# Alerts for a fleet of projectors that run lumend. Only LumendDown depends on the job's name.
groups:
  - name: lumend
    rules:
      - alert: LumendDown
        expr: up{job="lumend"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
          description: Check its power, its network, the token, and the lumend service.

      - alert: LumendFault
        expr: lumend_fault_active{first="true"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has shut down: {{ $labels.code }}"
          description: It stays dark until the fault is cleared. GET /api/v1/faults has the cause.

      - alert: LumendRepeatedFaults
        # resets() counts clearings, where lumend_faults_total would count each knock-on fault too.
        expr: resets(lumend_state{state="fault"}[1h]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has had faults cleared {{ $value }} times in an hour"
          description: The history in GET /api/v1/faults shows what keeps coming back.

      - alert: LumendHot
        expr: lumend_temperature_warning == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: the {{ $labels.part }} is above its warning limit"
          description: Check the cooling. More heat dims the light, and then shuts it down.

      - alert: LumendAboutToTrip
        expr: >-
          lumend_temperature_celsius
          >= ignoring(limit) (lumend_temperature_limit_celsius{limit="trip"} - 3)
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: the {{ $labels.part }} is at {{ $value | humanize }} °C"
          description: That is within 3 °C of a shutdown. Lower the brightness now.

      - alert: LumendDerating
        expr: lumend_light_derating_ratio < 0.95 and lumend_light_emitting == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is dimmed to {{ $value | humanizePercentage }} by heat"
          description: It no longer matches its neighbours. Check the cooling.

      - alert: LumendBusRetries
        expr: rate(lumend_bus_retries_total[10m]) / rate(lumend_bus_transfers_total[10m]) > 0.001
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: the {{ $labels.part }} bus needs retries"
          description: A transfer that fails its retries is a fault. Check the cable and pull-ups.

      - alert: LumendLateFrames
        expr: rate(lumend_frames_late_total[5m]) / rate(lumend_frames_total[5m]) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: {{ $value | humanizePercentage }} of frames are late"
          description: Check the machine's load, and that lumend got its real-time priority.

      - alert: LumendColumnUnderruns
        expr: rate(lumend_glv_underruns_total[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }}: the column stream keeps running dry"
          description: The client or its network is slower than the column rate.

      - alert: LumendWarning
        expr: lumend_warnings > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} warns of its stored state or its calibration"
          description: GET /api/v1/status has the text, in warnings and glv.warnings.
