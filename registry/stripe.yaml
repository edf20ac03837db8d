name: stripe
title: Stripe
description: Work with the customers, payments and subscriptions of a Stripe account.
category: payments
tags: [billing, invoices]
homepage: https://docs.stripe.com/mcp
tried: false
run:
  url: https://mcp.stripe.com
