# Temporal Cloud, with an API key. Copy this file, replace its example names, and give it after the file for your cluster.
# It is rendered and checked against a local Kubernetes. It has not been run on Temporal Cloud. See docs/managed-services.md.

temporal:
  # The namespace's page shows its endpoint and its full name, which ends with your account's id.
  address: longhaul.a1b2c.tmprl.cloud:7233
  namespace: longhaul.a1b2c
  uiUrl: https://cloud.temporal.io
  tls: { enabled: true }
  # For mutual TLS, leave this out and set tls.clientSecret.
  apiKey: { existingSecret: temporal-cloud, key: api-key }
