name: cloudflare-docs
title: Cloudflare Docs
description: Search the documentation of Cloudflare's products.
category: documentation
tags: [cloudflare, workers]
homepage: https://github.com/cloudflare/mcp-server-cloudflare
tried: false
run:
  url: https://docs.mcp.cloudflare.com/mcp
