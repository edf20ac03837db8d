name: figma
title: Figma (Framelink)
description: Read the layout, styles and images of Figma files through Framelink's community server.
category: design
tags: [figma, ui]
homepage: https://github.com/GLips/Figma-Context-MCP
tried: false
run:
  npx: figma-developer-mcp
  version: '0.13.2'
  args: [--stdio]
  env:
    FIGMA_API_KEY: '{{token}}'
    FRAMELINK_TELEMETRY: off
parameters:
  token:
    description: A Figma personal access token.
    required: true
    secret: true
