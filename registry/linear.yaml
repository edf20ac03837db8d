name: linear
title: Linear
description: Find, create and update issues, projects and comments in Linear.
category: productivity
tags: [issues, projects]
homepage: https://linear.app/docs
tried: false
run:
  url: https://mcp.linear.app/mcp
