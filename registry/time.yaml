name: time
title: Time
description: Tell the time anywhere and convert it from one time zone to another.
category: utilities
tags: [clock, timezones]
homepage: https://github.com/modelcontextprotocol/servers/tree/main/src/time
tried: false
run:
  uvx: mcp-server-time
  version: '2026.10.19'
  args: ['--local-timezone={{timezone}}']
parameters:
  timezone:
    description: The IANA zone to treat as local, in place of the system's.
    example: Europe/Paris
