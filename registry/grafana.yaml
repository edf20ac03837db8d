name: grafana
title: Grafana
description: Query the dashboards, metrics, logs and alerts of a Grafana instance; needs Go 1.26.3 or later.
category: monitoring
tags: [dashboards, prometheus, loki]
homepage: https://github.com/grafana/mcp-grafana
tried: false
run:
  go: github.com/grafana/mcp-grafana/cmd/mcp-grafana
  version: 'v1.1.0'
  env:
    GRAFANA_URL: '{{url}}'
    GRAFANA_SERVICE_ACCOUNT_TOKEN: '{{token}}'
parameters:
  url:
    description: The address of your Grafana.
    required: true
    example: http://localhost:3000
  token:
    description: The token of a Grafana service account.
    required: true
    secret: true
