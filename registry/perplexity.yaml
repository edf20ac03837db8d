name: perplexity
title: Perplexity
description: Ask Perplexity for web results or researched answers with sources; built from its repository.
category: search
tags: [web, research]
homepage: https://github.com/perplexityai/modelcontextprotocol
tried: false
run:
  git: https://github.com/perplexityai/modelcontextprotocol.git
  commit: df5e29a5a17c694b5de144c7a3ac56d3377bc079
  build: [[npm, ci], [npm, run, build]]
  command: node
  args: ['{{checkout}}/dist/index.js']
  env:
    PERPLEXITY_API_KEY: '{{apiKey}}'
parameters:
  apiKey:
    description: A Perplexity API key.
    required: true
    secret: true
