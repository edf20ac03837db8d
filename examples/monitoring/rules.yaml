groups:
  - name: trunkline
    rules:
      - alert: TrunklineServerDown
        expr: max by (server) (trunkline_server_up) == 0
        for: 2m
        annotations: { summary: 'The server {{ $labels.server }} is down on every node.' }
      - alert: TrunklineBackendDown
        expr: min by (backend) (trunkline_backend_up) == 0
        for: 2m
        annotations: { summary: 'The model backend {{ $labels.backend }} is down.' }
      - alert: TrunklineErrorSpike
        expr: |
          sum by (server) (rate(trunkline_tool_calls_total{outcome=~"error|tool_error"}[5m]))
            / sum by (server) (rate(trunkline_tool_calls_total[5m])) > 0.25
        for: 5m
        annotations: { summary: 'Over a quarter of the calls to {{ $labels.server }} fail.' }
      - alert: TrunklineBudgetNearlySpent
        expr: max by (budget) (trunkline_budget_used_ratio) >= 0.8
        annotations: { summary: '{{ $labels.budget }} is nearly spent.' }
      - alert: TrunklineSpendSpike
        expr: |
          sum(increase(trunkline_model_cost_usd_total[1d]))
            > 2 * (sum(increase(trunkline_model_cost_usd_total[7d] offset 1d)) > 0) / 7
        annotations: { summary: "Models cost over twice the week's daily average." }
