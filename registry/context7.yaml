name: context7
title: Context7
description: Look up current documentation and code samples for a library by its name.
category: documentation
tags: [libraries, reference]
homepage: https://github.com/upstash/context7
tried: true
run:
  npx: '@upstash/context7-mcp'
  version: '4.7.1'
  env:
    CONTEXT7_API_KEY: '{{apiKey}}'
parameters:
  apiKey:
    description: A Context7 API key, if you have one.
    secret: true
