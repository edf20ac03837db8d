name: deepwiki
title: DeepWiki
description: Read generated wikis of public GitHub repositories and ask questions about their code.
category: documentation
tags: [github, wiki]
homepage: https://docs.devin.ai/work-with-devin/deepwiki-mcp
tried: false
run:
  url: https://mcp.deepwiki.com/mcp
