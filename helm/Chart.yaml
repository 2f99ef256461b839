apiVersion: v2
name: longhaul
description: Runs AI agent tasks as Temporal workflows, in Kubernetes pods
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.27.0-0'
