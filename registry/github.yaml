name: github
title: GitHub
description: Work with GitHub repositories, issues and pull requests through a container on your machine.
category: development
tags: [git, issues, pull-requests]
homepage: https://github.com/github/github-mcp-server
tried: false
run:
  image: ghcr.io/github/github-mcp-server
  version: 'v1.10.1'
  env:
    GITHUB_PERSONAL_ACCESS_TOKEN: '{{token}}'
    GITHUB_TOOLSETS: '{{toolsets}}'
parameters:
  token:
    description: A GitHub personal access token.
    required: true
    secret: true
  toolsets:
    description: The groups of tools to offer, separated by commas.
    example: repos,issues,pull_requests
