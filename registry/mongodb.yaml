name: mongodb
title: MongoDB
description: Query MongoDB collections, run aggregations and look at schemas and indexes.
category: databases
tags: [mongodb, nosql]
homepage: https://github.com/mongodb-js/mongodb-mcp-server
tried: true
run:
  npx: mongodb-mcp-server
  version: '2.1.1'
  env:
    MDB_MCP_CONNECTION_STRING: '{{connectionString}}'
    MDB_MCP_READ_ONLY: '{{readOnly}}'
    MDB_MCP_TELEMETRY: disabled
parameters:
  connectionString:
    description: The database to connect to. Without it, a tool call has to name one.
    secret: true
    example: mongodb://localhost:27017/app
  readOnly:
    description: Set to false to allow writes.
    default: 'true'
