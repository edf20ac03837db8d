name: brave-search
title: Brave Search
description: Find web pages, news, images, videos and places with the Brave Search API.
category: search
tags: [web, news]
homepage: https://github.com/brave/brave-search-mcp-server
tried: false
run:
  npx: '@brave/brave-search-mcp-server'
  version: '2.1.4'
  env:
    BRAVE_API_KEY: '{{apiKey}}'
parameters:
  apiKey:
    description: A Brave Search API key.
    required: true
    secret: true
