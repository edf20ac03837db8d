name: playwright
title: Playwright
description: Open pages, click and fill in forms in a headless browser with a throwaway profile; needs Chrome installed.
category: browser
tags: [automation, testing, web]
homepage: https://github.com/microsoft/playwright-mcp
tried: true
run:
  npx: '@playwright/mcp'
  version: '0.0.86'
  args: [--headless, --isolated]
