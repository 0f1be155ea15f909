import { Redaction, type CallOrigin, type Decision, type DecisionRequest } from '@capstan/api';
import type { Peers } from './backends/pin.js';
import type { Caller } from './exchange.js';

/** A tool's result, as policy reviews it. */
export interface ReviewedResult extends Pick<DecisionRequest, 'resource' | 'session'> {
  text: string;
  isError: boolean;
  /** The actions of the call that gave it, if nothing decided them. They mark the session as if they were allowed. */
  undecided?: DecisionRequest[] | undefined;
}

// Policy reads a piece on the event loop that answers every decision. Pieces overlap by more than a private key's length.
const PIECE_LENGTH = 128 << 10;
const OVERLAP = 16 << 10;

function piecesOf(text: string): string[] {
  const pieces = [text.slice(0, PIECE_LENGTH)];
  for (let end = PIECE_LENGTH; end < text.length; end += PIECE_LENGTH)
    pieces.push(text.slice(end - OVERLAP, end + PIECE_LENGTH));
  return pieces;
}

/** Asks the policy service about the tool calls in a model's response, and about tools' results. */
export class SessionPolicy {
  constructor(private readonly policy: Peers['policy']) {}

  /** Decides the actions of one tool call, which may run only if all are allowed. A hook that sees it next adds no decision. */
  async decideToolCall(
    { identity, traceparent }: Caller,
    requests: DecisionRequest[],
    origin: Omit<CallOrigin, 'hook'>,
    observes: boolean,
  ): Promise<Decision[]> {
    const { decisionsJson } = await this.policy.decideToolCall(
      {
        callerJson: JSON.stringify(identity),
        requestsJson: JSON.stringify(requests),
        originJson: JSON.stringify(origin),
        traceparent,
        observes,
      },
      { traceparent },
    );
    return JSON.parse(decisionsJson) as Decision[];
  }

  /** Lets a result of any size mark its session, and returns what must be masked in it. Its text is not recorded. */
  async review(
    { identity, traceparent }: Caller,
    { resource, session, text: whole, isError, undecided = [] }: ReviewedResult,
  ): Promise<Redaction[]> {
    const kinds = new Set<string>();
    for (const [at, text] of piecesOf(whole).entries()) {
      const request = { action: 'return_result', resource, session, context: { result: { text, isError } } };
      const { redact } = await this.policy.reviewResult(
        {
          callerJson: JSON.stringify(identity),
          requestJson: JSON.stringify(request),
          actionsJson: JSON.stringify(at === 0 ? undecided : []),
          traceparent,
        },
        { traceparent },
      );
      for (const kind of redact) kinds.add(kind);
    }
    return Redaction.array().parse([...kinds]);
  }
}
