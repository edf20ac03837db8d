name: exa
title: Exa
description: Search the web with Exa and read the pages that it finds.
category: search
tags: [web, research]
homepage: https://github.com/exa-labs/exa-mcp-server
tried: false
run:
  npx: exa-mcp-server
  version: '3.4.1'
  env:
    EXA_API_KEY: '{{apiKey}}'
parameters:
  apiKey:
    description: An Exa API key.
    required: true
    secret: true
