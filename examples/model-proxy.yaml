# With the provider's key in ANTHROPIC_API_KEY: capstan apply -f examples/model-proxy.yaml
modelProxies:
  - { name: claude, provider: anthropic, keyEnv: ANTHROPIC_API_KEY }

policies:
  - name: models
    text: |
      @id("models.claude")
      @reason("Everyone may call models through the proxy claude.")
      permit (principal, action == Action::"call_model", resource)
      when { resource has proxy && resource.proxy == "claude" };

# This replaces all of the workspace's guards. The prices are made up: take yours from your provider.
guards:
  prices:
    - { model: 'claude-*', input: 4, output: 20, cacheRead: 0.4, cacheWrite: 5 }
  budgets:
    - { id: daily-models, actions: [call_model], unit: cost, limit: 20, seconds: 86400 }
