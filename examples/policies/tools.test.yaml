# capstan policy test examples/policies/tools.test.yaml
policies: tools.cedar
cases:
  - name: a guest may call a tool that the registry knows to only read
    principal: Client::guest
    action: call_tool
    resource: Tool::weather
    facts: { readOnlyHint: true }
    expect: allow
  - name: nobody drops a database
    principal: { type: Client, id: ada, groups: [engineering] }
    action: call_tool
    resource: Tool::drop_database
    expect: deny
    reasons: [tools.no-dropping]
  - name: a deploy to production waits for a person
    principal: { type: Client, id: ada, groups: [engineering] }
    action: call_tool
    resource: Tool::deploy
    context: { arguments: { environment: production } }
    expect: approval_required
