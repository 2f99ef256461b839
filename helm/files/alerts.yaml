# Prometheus rules. The chart replaces $namespace with the release's; do the same to use the file by itself.
groups:
  - name: longhaul
    rules:
      - alert: LonghaulApiDown
        expr: absent(longhaul_part_up{namespace="$namespace"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No Longhaul API is reporting. Agents cannot check in or report their results.
      - alert: LonghaulPartDown
        expr: max by (namespace, part) (longhaul_part_up{namespace="$namespace"}) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Longhaul's {{ $labels.part }} is down; `longhaul doctor` says why."
      - alert: LonghaulQueueStuck
        expr: >-
          max by (namespace) (longhaul_queue_depth{namespace="$namespace"}) > 0
          unless sum by (namespace) (increase(longhaul_queue_wait_seconds_count{namespace="$namespace"}[15m])) > 0
          unless max by (namespace) (longhaul_queue_paused{namespace="$namespace"}) == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Tasks are waiting, and none has left the queue for 15 minutes.
      - alert: LonghaulTasksCannotStart
        expr: >-
          sum by (namespace, reason) (increase(longhaul_tasks_ended_total{namespace="$namespace",
          reason=~"image_unavailable|unschedulable|start_timeout|launch_failed|config_error"}[15m])) > 3
        labels: { severity: warning }
        annotations:
          summary: 'Tasks keep ending with {{ $labels.reason }}.'
      - alert: LonghaulApiErrors
        expr: >-
          sum by (namespace) (rate(longhaul_http_request_seconds_count{namespace="$namespace", code=~"5.."}[5m]))
          / sum by (namespace) (rate(longhaul_http_request_seconds_count{namespace="$namespace"}[5m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than 5% of the API's answers are server errors.
