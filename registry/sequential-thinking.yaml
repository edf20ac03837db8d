name: sequential-thinking
title: Sequential Thinking
description: Let a model work through a problem in numbered steps that it can revise or branch.
category: reasoning
tags: [planning, thinking]
homepage: https://github.com/modelcontextprotocol/servers/tree/main/src/sequentialthinking
tried: true
run:
  npx: '@modelcontextprotocol/server-sequential-thinking'
  version: '2026.8.31'
  env:
    DISABLE_THOUGHT_LOGGING: 'true'
