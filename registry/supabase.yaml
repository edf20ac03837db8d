name: supabase
title: Supabase
description: Run SQL, apply migrations and read logs in your Supabase projects.
category: databases
tags: [postgres, sql]
homepage: https://github.com/supabase/mcp
tried: false
run:
  npx: '@supabase/mcp-server-supabase'
  version: '0.13.0'
  args: ['--project-ref={{project}}']
  env:
    SUPABASE_ACCESS_TOKEN: '{{token}}'
parameters:
  token:
    description: A Supabase personal access token.
    required: true
    secret: true
  project:
    description: The ID of the one project to limit it to.
