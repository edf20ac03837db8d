name: chrome-devtools
title: Chrome DevTools
description: Debug pages in headless Chrome through its console, network log and performance traces; needs Chrome installed.
category: browser
tags: [debugging, performance, web]
homepage: https://github.com/ChromeDevTools/chrome-devtools-mcp
tried: true
run:
  npx: chrome-devtools-mcp
  version: '1.13.0'
  args: [--headless, --isolated, --no-usage-statistics, --no-performance-crux]
  env:
    CHROME_DEVTOOLS_MCP_NO_UPDATE_CHECKS: '1'
