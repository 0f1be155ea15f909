// capstan policy push examples/policies/hold-drift.cedar --name drift
@id("drift.new-host")
@reason("This version contacts a host that the last admitted one did not.")
@decision("approve")
forbid (principal, action == Action::"admit", resource)
unless { context.scan.gained.hosts.isEmpty() };
