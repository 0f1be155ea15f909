apiVersion: v2
name: capstan
description: The on-prem control plane for what AI agents may load and do.
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.27.0-0'
