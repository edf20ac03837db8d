name: hugging-face
title: Hugging Face
description: Find models, data sets, papers and Spaces on the Hugging Face Hub.
category: ai
tags: [models, datasets]
homepage: https://github.com/huggingface/hf-mcp-server
tried: false
run:
  url: https://huggingface.co/mcp
  headers:
    Authorization: Bearer {{token}}
parameters:
  token:
    description: A Hugging Face access token.
    required: true
    secret: true
