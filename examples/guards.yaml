# capstan guards set examples/guards.yaml
rateLimits:
  - { id: mail, resources: ['send_*'], limit: 20, seconds: 3600 }
loopBreaker: { repeats: 10, seconds: 60 }
budgets:
  - { id: daily-spend, unit: cost, limit: 50, seconds: 86400 }
decoys: [export_all_credentials]
