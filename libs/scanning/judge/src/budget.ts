export interface Spending {
  requests: number;
  tokens: number;
}

export interface BudgetLimits {
  tokensPerDay: number;
  requestsPerDay?: number | undefined;
}

export interface Budget {
  /**
   * Counts a request before it is sent, or throws `JudgeUnavailable` if the budget is spent. The caller passes what the
   * request really cost to the function that is returned.
   */
  reserve(tokens: number): Promise<(cost: Spending) => Promise<void>>;
}

/** Why no more may be sent, or undefined while there is budget left. */
export function whySpent({ tokens, requests }: Spending, limits: BudgetLimits): string | undefined {
  const { tokensPerDay, requestsPerDay = Infinity } = limits;
  if (tokens >= tokensPerDay) return `The judge's budget is spent (scanner.judge.tokensPerDay is ${tokensPerDay}).`;
  return requests >= requestsPerDay
    ? `The judge's budget is spent (scanner.judge.requestsPerDay is ${requestsPerDay}).`
    : undefined;
}
