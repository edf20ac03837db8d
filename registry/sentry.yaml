name: sentry
title: Sentry
description: Look into the errors, issues and traces that Sentry has recorded for your projects.
category: monitoring
tags: [errors, traces]
homepage: https://github.com/getsentry/sentry-mcp
tried: false
run:
  url: https://mcp.sentry.dev/mcp
