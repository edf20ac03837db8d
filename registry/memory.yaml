name: memory
title: Memory
description: Keep facts between conversations as a graph of things and their relations, saved in a local file.
category: memory
tags: [knowledge, graph, notes]
homepage: https://github.com/modelcontextprotocol/servers/tree/main/src/memory
tried: true
run:
  npx: '@modelcontextprotocol/server-memory'
  version: '2026.8.31'
  env:
    MEMORY_FILE_PATH: '{{file}}'
parameters:
  file:
    description: The absolute path of the file to save in. Without it, the file sits beside the downloaded package.
    example: /srv/memory.jsonl
