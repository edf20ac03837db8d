name: notion
title: Notion
description: Search a Notion workspace, and read and edit its pages.
category: productivity
tags: [notes, wiki]
homepage: https://developers.notion.com/docs/mcp
tried: false
run:
  url: https://mcp.notion.com/mcp
