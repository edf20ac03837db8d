name: fetch
title: Fetch
description: Download a web page and return it as Markdown; it can also reach addresses on your own network.
category: web
tags: [http, markdown]
homepage: https://github.com/modelcontextprotocol/servers/tree/main/src/fetch
tried: false
run:
  uvx: mcp-server-fetch
  version: '2026.10.24'
