name: github-remote
title: GitHub (hosted)
description: Work with repositories, issues and pull requests through the server that GitHub hosts.
category: development
tags: [git, issues, pull-requests]
homepage: https://github.com/github/github-mcp-server
tried: false
run:
  url: https://api.githubcopilot.com/mcp/
  headers:
    Authorization: Bearer {{token}}
parameters:
  token:
    description: A GitHub personal access token.
    required: true
    secret: true
