name: git
title: Git
description: See the status, diffs and history of a local repository, and stage, commit and branch in it.
category: development
tags: [git, commits, diffs]
homepage: https://github.com/modelcontextprotocol/servers/tree/main/src/git
tried: false
run:
  uvx: mcp-server-git
  version: '2026.10.19'
  args: [--repository, '{{repository}}']
parameters:
  repository:
    description: The folder of the repository to work in.
    required: true
    example: /srv/app
