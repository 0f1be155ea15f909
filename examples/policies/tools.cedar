@id("tools.read-only")
@reason("Anyone may call a tool that only reads.")
permit (principal, action == Action::"call_tool", resource)
when { resource has readOnlyHint && resource.readOnlyHint };

@id("tools.engineers")
@reason("Engineers may call any tool.")
permit (principal in THVGroup::"engineering", action == Action::"call_tool", resource);

@id("tools.no-dropping")
@reason("Agents never drop a database.")
forbid (principal, action == Action::"call_tool", resource == Tool::"drop_database");

@id("tools.production-deploys")
@reason("A person approves each deploy to production.")
@decision("approve")
forbid (principal, action == Action::"call_tool", resource == Tool::"deploy")
when { context has arg_environment && context.arg_environment == "production" };
