import { CapstanError } from '@capstan/errors';
import { redacting } from '@capstan/redaction';
import type { Decision, DecisionRequest } from './types.js';

export interface GuardOptions<Args extends unknown[]> {
  /** The tool's name. Default: the function's. */
  name?: string;
  /** Builds the decision request. Default: `call_tool` on `name`, with a single object argument as is, or else `{ args }`. */
  request?: (...args: Args) => DecisionRequest;
  /** The session of each call, or a function that tells it from the arguments. Default: the client's. */
  session?: string | ((...args: Args) => string | undefined);
  /** How long to wait for reviewers. Default: not at all. */
  approvalWaitMs?: number;
  /** Called before an allowed call runs, with the decision and its warnings and obligations. */
  onAllowed?: (decision: Decision) => unknown;
}

/** The guarded function was not called. With `approval_required`, the same call goes through once it is approved. */
export class ActionDenied extends Error {
  override readonly name = 'ActionDenied';

  constructor(readonly decision: Decision) {
    const { outcome, reasons, approvalId = '' } = decision;
    const lead = outcome === 'approval_required' ? `This needs approval ${approvalId}.` : 'Denied.';
    super([lead, ...reasons.map(({ message }) => message)].join(' '));
  }
}

interface DecisionService {
  decide(request: DecisionRequest): Promise<Decision>;
  approvalStatus(id: string, waitSeconds: number): Promise<string>;
}

const POLL_SECONDS = 20;

function callOf(name: string, args: unknown[]): DecisionRequest {
  const [only] = args;
  const isLoneObject = args.length === 1 && typeof only === 'object' && only !== null && !Array.isArray(only);
  return {
    action: 'call_tool',
    resource: { type: 'Tool', id: name },
    context: { arguments: isLoneObject ? only : { args } },
  };
}

export function guardWith<Args extends unknown[], Result>(
  service: DecisionService,
  work: (...args: Args) => Result,
  { name = work.name, request, session, approvalWaitMs = 0, onAllowed }: GuardOptions<Args>,
): (...args: Args) => Promise<Awaited<Result>> {
  if (!request && !name)
    throw new CapstanError('invalid_request', 'The function has no name. Give the guard a "name" or a "request".');
  return async function (this: unknown, ...args): Promise<Awaited<Result>> {
    // Rebuild the request each time, because the arguments may be mutated while waiting for approval.
    const decide = (): Promise<Decision> => {
      const given = request ? request(...args) : callOf(name, args);
      return service.decide({
        ...given,
        session: given.session ?? (typeof session === 'function' ? session(...args) : session),
      });
    };
    const deadline = Date.now() + approvalWaitMs;
    let decision = await decide();
    while (decision.outcome === 'approval_required' && Date.now() < deadline) {
      const seconds = Math.min(POLL_SECONDS, Math.ceil((deadline - Date.now()) / 1000));
      const status = await service.approvalStatus(decision.approvalId ?? '', seconds);
      if (status === 'expired') break;
      if (status !== 'pending') decision = await decide();
    }
    if (decision.outcome !== 'allow') throw new ActionDenied(decision);
    const kinds = [...(decision.redact ?? [])];
    await onAllowed?.(decision);
    return await (kinds.length > 0 ? redacting(kinds, () => work.apply(this, args)) : work.apply(this, args));
  };
}
