name: atlassian
title: Atlassian
description: Search and edit Jira issues and Confluence pages on an Atlassian Cloud site.
category: productivity
tags: [jira, confluence, issues]
homepage: https://github.com/atlassian/atlassian-mcp-server
tried: false
run:
  url: https://mcp.atlassian.com/v1/mcp/authv2
