// A start for guarded coding agents: they may work, and the built-in packs stop or hold what is dangerous.
@id("agents.work")
@reason("Agents may do everyday work.")
permit (
  principal,
  action in
    [Action::"run_command",
     Action::"read_file",
     Action::"write_file",
     Action::"fetch_url",
     Action::"call_tool",
     Action::"call_model"],
  resource
);
