name: firecrawl
title: Firecrawl
description: Scrape pages or crawl whole sites into Markdown or structured data.
category: web
tags: [scraping, crawling]
homepage: https://github.com/firecrawl/firecrawl-mcp-server
tried: false
run:
  npx: firecrawl-mcp
  version: '3.22.2'
  env:
    FIRECRAWL_API_KEY: '{{apiKey}}'
parameters:
  apiKey:
    description: A Firecrawl API key.
    required: true
    secret: true
