name: dbhub
title: DBHub
description: Run SQL and browse schemas in PostgreSQL, MySQL, MariaDB, SQL Server or SQLite; needs Node 22.
category: databases
tags: [postgres, mysql, sqlite, sql]
homepage: https://github.com/bytebase/dbhub
tried: true
run:
  npx: '@bytebase/dbhub'
  version: '2.1.0'
  args: [--transport, stdio]
  env:
    DSN: '{{dsn}}'
parameters:
  dsn:
    description: The connection string of the database.
    required: true
    secret: true
    example: postgres://user:password@localhost:5432/app
