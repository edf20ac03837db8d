name: aws-documentation
title: AWS Documentation
description: Search the AWS documentation and read its pages as Markdown.
category: documentation
tags: [aws, cloud]
homepage: https://github.com/awslabs/mcp/tree/main/src/aws-documentation-mcp-server
tried: false
run:
  uvx: awslabs.aws-documentation-mcp-server
  version: '1.1.30'
  env:
    FASTMCP_LOG_LEVEL: ERROR
