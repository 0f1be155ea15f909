// A session that has read the payroll may send no mail.
permit (principal, action == Action::"call_tool", resource);

@id("payroll-is-private") @decision("mark") @label("private")
forbid (principal, action == Action::"call_tool", resource == Tool::"read_payroll");

@id("no-mail-after-payroll") @reason("This session has read private data.")
forbid (principal, action == Action::"call_tool", resource == Tool::"send_mail")
when { context.session.labels.contains("private") };
