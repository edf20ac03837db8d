name: tavily
title: Tavily
description: Search the web, pull the text out of pages and map sites with Tavily.
category: search
tags: [web, crawling]
homepage: https://github.com/tavily-ai/tavily-mcp
tried: false
run:
  npx: tavily-mcp
  version: '0.2.22'
  env:
    TAVILY_API_KEY: '{{apiKey}}'
parameters:
  apiKey:
    description: A Tavily API key.
    required: true
    secret: true
