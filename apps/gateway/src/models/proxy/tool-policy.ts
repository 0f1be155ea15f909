// Puts the tool calls and the tool results of one exchange with a model to policy.
import { actionsOfModelCall, type ModelClient } from '@capstan/action-facts';
import { Redaction, type Decision, type DecisionRequest } from '@capstan/api';
import { CapstanError, messageOf } from '@capstan/errors';
import { inBatches, type Logger } from '@capstan/runtime';
import { isSensitive } from '@capstan/secrets';
import { canonicalJson, printable, roundNumbers, truncate } from '@capstan/text';
import type { Caller } from '../../exchange.js';
import type { SessionPolicy } from '../../session-policy.js';
import type { GatewayDecision } from '../../virtual/enforcer.js';
import type { ProviderResult, ToolCall, ToolResult } from './apis/api.js';
import { maskedResult, textIn } from './prompt-text.js';
import type { DecidedCall, SessionMemory } from './session-memory.js';

const REVIEWS_AT_ONCE = 16;
// Stands for the pages of a search whose result names none.
const UNKNOWN_PAGE = 'https://unknown.invalid/';

interface Parts {
  policy: SessionPolicy;
  memory: SessionMemory;
  log: Logger;
  caller: Caller;
  client: ModelClient;
  /** The `call_model` decision, which says what the policies in force want to review. */
  decision: GatewayDecision;
  observes: boolean;
}

/** Says why an action was not allowed, and what the reader can do. */
export function explain(what: string, { id, outcome, reasons, approvalId = '' }: Decision, origin: string): string {
  const why = reasons.map(({ message }) => message.replace(/(?<![.!?])$/, '.')).join(' ');
  return outcome === 'approval_required'
    ? `Capstan holds ${what}: ${why} It needs approval ${approvalId}. Make the same call again once a reviewer has given it, at ${origin}/approvals/${approvalId}`
    : `Capstan denied ${what}: ${why} Do not try it another way. The decision is at ${origin}/decisions/${id}`;
}

// Not by id, which Gemini's calls lack, and which a client could give to another call.
const keyOf = ({ name, namespace, input }: ToolCall): string => canonicalJson([name, namespace ?? '', input ?? null]);
const toolNamed = (name: string | undefined): DecisionRequest['resource'] => ({
  type: 'Tool',
  id: truncate(name?.length ? name : 'unknown', 500),
});

const caresAboutResults = ({ reviewedResults, marksCalls, redactsCalls }: GatewayDecision): boolean =>
  reviewedResults !== '' || marksCalls || redactsCalls;

export class ToolPolicy {
  constructor(private readonly parts: Parts) {}

  /** The text that replaces a call, or undefined if it may run. A call that cannot be decided may not. */
  async refusalOf(given: ToolCall): Promise<string | undefined> {
    const { policy, memory, log, caller, client, observes } = this.parts;
    const call = { ...given, input: roundNumbers(given.input) };
    const what = `the call to ${printable(truncate(call.name, 200))}`;
    const refuse = (text: string): string | undefined => (observes ? undefined : text);
    let actions: ReturnType<typeof actionsOfModelCall>;
    try {
      if (call.fault !== undefined) throw new Error(call.fault);
      actions = actionsOfModelCall(call, client);
    } catch (error) {
      log.warn({ traceparent: caller.traceparent }, "A model's tool call cannot be read");
      return refuse(`Capstan denied ${what}, since it cannot read it: ${messageOf(error).replace(/\.$/, '')}.`);
    }
    const { requests, gatewayTool } = actions;
    const [first] = requests;
    if (!first) return undefined;
    let decisions: Decision[];
    try {
      const origin = { session: caller.session, event: call.id, gatewayTool };
      decisions = await policy.decideToolCall(caller, requests, origin, observes);
    } catch (error) {
      log.warn({ cause: messageOf(error) }, "A model's tool call could not be decided");
      const cause = error instanceof CapstanError ? error.message : 'The policy service did not answer.';
      return refuse(`Capstan denied ${what}, since it could not be decided. ${cause}`);
    }
    const refusal =
      decisions.find(({ outcome }) => outcome === 'deny') ?? decisions.find(({ outcome }) => outcome !== 'allow');
    if (refusal) return refuse(explain(what, refusal, caller.origin));
    const redact = decisions.flatMap((decision) => decision.redact ?? []);
    const decided = { resource: first.resource, redact, policyVersion: decisions[0]?.policyVersion ?? '' };
    memory.calls.set(keyOf(call), decided);
    if (call.id !== undefined) memory.calls.set(`id ${call.id}`, decided);
    return undefined;
  }

  /** Lets a request's results mark the session. Returns what to mask in each. */
  async reviewResults(results: ToolResult[]): Promise<Redaction[][]> {
    const kinds: Redaction[][] = [];
    if (!caresAboutResults(this.parts.decision)) return kinds;
    for (const batch of inBatches(results, REVIEWS_AT_ONCE))
      kinds.push(...(await Promise.all(batch.map((result) => this.reviewOnce(result)))));
    return kinds;
  }

  /** The model has already read such a result, so it can mark the session, but it cannot be masked. */
  async reviewProviderResult({ name, server, isFromWeb, value }: ProviderResult): Promise<void> {
    const { policy, memory, caller, decision } = this.parts;
    if (!caresAboutResults(decision)) return;
    const text = textIn(value);
    const key = JSON.stringify([decision.policyVersion, server, name]) + text;
    if (memory.results.get(key)) return;
    const url = /https?:\/\/[^\s"\\]{1,2000}/.exec(text)?.[0] ?? '';
    const undecided = isFromWeb
      ? this.actionsOf(
          { name: 'WebFetch', input: { url: URL.canParse(url) ? url : UNKNOWN_PAGE } },
          { harness: 'claude-code' },
        )
      : this.actionsOf({ name: server === undefined ? name : `mcp__${server}__${name}`, input: {} }, {});
    const resource = undecided?.[0]?.resource ?? toolNamed(name);
    await policy.review(caller, { resource, session: caller.session, text, isError: false, undecided });
    memory.results.set(key, []);
  }

  private async reviewOnce(result: ToolResult): Promise<Redaction[]> {
    const { memory, decision, observes } = this.parts;
    const { call, callId, holder, key: member } = result;
    const callKey = call ? keyOf(call) : `id ${callId ?? ''}`;
    const json = JSON.stringify(holder[member] ?? null);
    const key = `${decision.policyVersion} ${String(observes)} ${callKey} ${json}`;
    let kinds = memory.results.get(key);
    if (kinds) return kinds;
    kinds = await this.review(result, memory.calls.get(callKey));
    if (kinds.length > 0 && JSON.stringify(maskedResult(result, kinds) ?? null) === json) kinds = [];
    memory.results.set(key, kinds);
    return kinds;
  }

  private async review(result: ToolResult, decided: DecidedCall | undefined): Promise<Redaction[]> {
    const { policy, caller, client, decision, observes } = this.parts;
    const { call, holder, key, isData, isError = false } = result;
    const isDecided = decided?.policyVersion === decision.policyVersion;
    const undecided = isDecided ? [] : call && this.actionsOf(call, client);
    // A rule may ask for this call's result to be masked, and without the call nobody can tell.
    const isBlind = !undecided && decision.redactsCalls;
    const known = observes ? [] : isBlind ? Redaction.options : (decided?.redact ?? []);
    const text = textIn(known.length > 0 && !isBlind ? maskedResult(result, known) : holder[key], isData);
    const { reviewedResults: wanted } = decision;
    if (!undecided?.length && wanted !== 'all' && !(wanted === 'sensitive' && isSensitive(text))) return known;
    const resource = undecided?.[0]?.resource ?? decided?.resource ?? toolNamed(call?.name);
    const asked = await policy.review(caller, { resource, session: caller.session, text, isError, undecided });
    return observes ? [] : [...new Set([...known, ...asked])];
  }

  private actionsOf(call: ToolCall, client: ModelClient): DecisionRequest[] | undefined {
    try {
      return call.fault === undefined ? actionsOfModelCall(call, client).requests : undefined;
    } catch {
      return undefined;
    }
  }
}
