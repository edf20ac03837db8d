name: markitdown
title: MarkItDown
description: Turn PDF, Office and other documents into Markdown, from a URL or any file that your user can read.
category: files
tags: [pdf, office, markdown]
homepage: https://github.com/microsoft/markitdown/tree/main/packages/markitdown-mcp
tried: false
run:
  uvx: markitdown-mcp
  version: '0.0.1a8'
