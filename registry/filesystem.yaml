name: filesystem
title: Filesystem
description: Read, write, move and search files inside a folder that you choose.
category: files
tags: [files, folders]
homepage: https://github.com/modelcontextprotocol/servers/tree/main/src/filesystem
tried: true
run:
  npx: '@modelcontextprotocol/server-filesystem'
  version: '2026.8.31'
  args: ['{{folder}}']
parameters:
  folder:
    description: The folder that it may read and write.
    required: true
    example: ~/projects
