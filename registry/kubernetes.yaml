name: kubernetes
title: Kubernetes
description: Inspect and change pods and other resources in the clusters of your kubeconfig.
category: infrastructure
tags: [clusters, pods, openshift]
homepage: https://github.com/containers/kubernetes-mcp-server
tried: true
run:
  npx: kubernetes-mcp-server
  version: '0.0.67'
  args: ['--kubeconfig={{kubeconfig}}', '--read-only={{readOnly}}']
parameters:
  kubeconfig:
    description: The kubeconfig file to use in place of the usual one.
    example: /etc/kube/config
  readOnly:
    description: Set to false to allow changes to the cluster.
    default: 'true'
