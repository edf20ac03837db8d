name: eslint
title: ESLint
description: Lint JavaScript and TypeScript files with the project's own ESLint configuration.
category: development
tags: [lint, javascript]
homepage: https://github.com/eslint/rewrite/tree/main/packages/mcp
tried: true
run:
  npx: '@eslint/mcp'
  version: '0.3.13'
