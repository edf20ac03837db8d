name: microsoft-learn
title: Microsoft Learn
description: Search and read Microsoft's documentation and code samples, with no account.
category: documentation
tags: [microsoft, azure, dotnet]
homepage: https://github.com/MicrosoftDocs/mcp
tried: false
run:
  url: https://learn.microsoft.com/api/mcp
