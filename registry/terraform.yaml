name: terraform
title: Terraform
description: Look up Terraform providers and modules and, with a token, manage HCP Terraform workspaces.
category: infrastructure
tags: [providers, modules, iac]
homepage: https://github.com/hashicorp/terraform-mcp-server
tried: false
run:
  image: hashicorp/terraform-mcp-server
  version: '1.2.0'
  env:
    TFE_TOKEN: '{{token}}'
    TFE_ADDRESS: '{{address}}'
parameters:
  token:
    description: An API token for HCP Terraform or Terraform Enterprise.
    secret: true
  address:
    description: The address of the service that the token belongs to.
    example: https://app.terraform.io
