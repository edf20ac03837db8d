name: everything
title: Everything
description: Try out a client or gateway against sample tools, prompts and resources that cover the protocol.
category: testing
tags: [demo, reference]
homepage: https://github.com/modelcontextprotocol/servers/tree/main/src/everything
tried: true
run:
  npx: '@modelcontextprotocol/server-everything'
  version: '2026.8.31'
