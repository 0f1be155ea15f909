// For the examples beside this file: capstan policy push examples/sdk/refunds.cedar
@id("refunds.allowed")
@reason("Refunds are allowed.")
@obligation("Check the refund against the order.")
@assignee("owner")
@deadline("1d")
permit (
  principal,
  action == Action::"call_tool",
  resource == Tool::"refund"
);

@id("refunds.large")
@reason("A refund over 100 needs a person.")
@decision("approve")
forbid (
  principal,
  action == Action::"call_tool",
  resource == Tool::"refund"
)
when { context has arg_amount && context.arg_amount > 100 };

@id("refunds.huge")
@reason("No refund may be over 1000.")
forbid (
  principal,
  action == Action::"call_tool",
  resource == Tool::"refund"
)
when { context has arg_amount && context.arg_amount > 1000 };
