import type { GatewayDefinition, Redaction } from '@capstan/api';
import type { Logger } from '@capstan/runtime';
import { isSensitive, redactText, redactValue } from '@capstan/secrets';
import { membersOf } from '@capstan/server-json';
import { roundNumbers } from '@capstan/text';
import { ProtocolError, ProtocolErrorCode, type CallToolResult, type Result } from '@modelcontextprotocol/server';
import type { BackendSnapshot } from '../backends/backend.js';
import { limitBehind } from '../backends/limits.js';
import { textResult } from '../backends/provider.js';
import type { Completion } from '../completions.js';
import type { Exchange, Members } from '../exchange.js';
import type { ToolSchemas } from '../schemas/tool-schemas.js';
import { asText } from '../templates.js';
import { faultIn, inexactNumberIn } from './arguments.js';
import type { Enforcer, GatewayDecision, Resource } from './enforcer.js';
import type { ToolItem } from './served-items.js';
import { invalidCall, isDenial } from './refusals.js';
import { everyTextIn, redactResult, textsIn } from './results.js';
import { Webhooks } from './webhooks.js';

export interface Target {
  snapshot: BackendSnapshot;
  action: 'call_tool' | 'get_prompt' | 'read_resource';
  resource: Resource;
}

export const argumentsOf = ({ defaults, fixed }: ToolItem, given: unknown): Members => ({
  ...defaults,
  ...membersOf(given),
  ...fixed,
});

/**
 * Takes every request to a backend through the same steps: webhooks, argument validation, policy, the call, policy on
 * the result, and the completion event.
 */
export class Calls {
  private readonly webhooks: Webhooks;

  constructor(
    private readonly gateway: string,
    private readonly definition: GatewayDefinition,
    private readonly enforcer: Enforcer,
    private readonly schemas: ToolSchemas,
    private readonly log: Logger,
  ) {
    this.webhooks = new Webhooks(gateway, definition.webhooks, log);
  }

  /** Builds the resource for a decision. `id` is the backend's own name for it, so no rename can get around a rule. */
  resourceOf(type: string, id: string, { backend: { serves } }: BackendSnapshot, server: string): Resource {
    return {
      type,
      id,
      attributes: { server, gateway: this.gateway, serves: serves && `${serves.ref}@${serves.version}` },
    };
  }

  targetOf({ snapshot, own, server }: ToolItem): Target {
    return { snapshot, action: 'call_tool', resource: this.resourceOf('Tool', own.name, snapshot, server) };
  }

  async callTool(
    first: ToolItem,
    given: Members,
    exchange: Exchange,
    find: (name: unknown) => ToolItem,
    /** Comes before policy sees the result. */
    shape = (result: CallToolResult): CallToolResult => result,
  ): Promise<CallToolResult> {
    const inexact = inexactNumberIn(given);
    if (inexact !== undefined) return this.refuse(this.targetOf(first), exchange, inexact);
    const params = await this.mutate(
      this.targetOf(first),
      'tools/call',
      { name: first.fullName, arguments: given },
      exchange,
    );
    const item = params.name === first.fullName ? first : find(params.name);
    const [target, args] = [this.targetOf(item), argumentsOf(item, params.arguments)];
    const key = {
      workspace: exchange.caller.identity.workspace,
      gateway: this.gateway,
      backend: item.snapshot.backend.config.name,
      tool: item.own.name,
    };
    const fault =
      faultIn(item.own.inputSchema, args, item.snapshot.backend.hasOwnTools ? 'alone' : 'gateway') ??
      this.schemas.faultIn(key, args);
    if (fault !== undefined) return this.refuse(target, exchange, fault);
    const result = await this.run(target, args, exchange, () =>
      item.snapshot.backend.callTool(item.own, args, exchange).then(shape),
    );
    if (result.isError !== true) this.schemas.observe(key, args);
    return result;
  }

  async mutate(target: Target, method: string, params: Members, exchange: Exchange): Promise<Members> {
    try {
      return await this.webhooks.pass({ method, params }, exchange.caller, target.snapshot.backend.config.name);
    } catch (error) {
      this.record(target, exchange, { outcome: 'refused', durationMs: 0 });
      throw error;
    }
  }

  run<Answer extends Result>(
    target: Target,
    args: Members,
    exchange: Exchange,
    work: () => Promise<Answer>,
  ): Promise<Answer> {
    return this.enforcer.completions.track(this.decideAndRun(target, args, exchange, work));
  }

  private async decideAndRun<Answer extends Result>(
    target: Target,
    args: Members,
    exchange: Exchange,
    work: () => Promise<Answer>,
  ): Promise<Answer> {
    const { snapshot, action, resource } = target;
    const waitSeconds = exchange.approvalWaitSeconds ?? this.definition.approvalWaitSeconds;
    const decision = await this.enforcer.require(
      { action, resource, context: { arguments: args } },
      exchange,
      waitSeconds,
    );
    const start = performance.now();
    let outcome: Completion['outcome'] = 'error';
    const evaluateResult = (result: Members): Promise<Redaction[]> =>
      this.evaluateResult(resource, decision, result, exchange, waitSeconds).catch((error: unknown) => {
        outcome = 'withheld';
        throw error;
      });
    try {
      const result = await work().catch(async (error: unknown) => {
        if (exchange.signal.aborted) outcome = 'cancelled';
        else if (!(error instanceof ProtocolError)) throw this.unavailable(snapshot, exchange, error);
        // An error's text reaches the model as a result's does, so policy evaluates it too.
        else if (!isDenial(error)) {
          const kinds = await evaluateResult(
            textResult([error.message, asText(error.data)].join('\n').trimEnd(), true),
          );
          if (kinds.length > 0)
            throw new ProtocolError(error.code, redactText(error.message, kinds), redactValue(error.data, kinds));
        }
        throw error;
      });
      const kinds = await evaluateResult(result);
      if (result.isError !== true) outcome = 'success';
      return redactResult(result, kinds);
    } finally {
      this.record(target, exchange, {
        outcome,
        decisionId: decision.id,
        durationMs: Number((performance.now() - start).toFixed(1)),
      });
    }
  }

  /** Lets policy withhold a result, if the gateway is set to ask, and mark the session by it. Returns what to mask in it. */
  private async evaluateResult(
    resource: Resource,
    { redact = [], reviewedResults, session }: GatewayDecision,
    given: Members,
    exchange: Exchange,
    waitSeconds: number,
  ): Promise<Redaction[]> {
    if (!this.definition.judgeResults && !reviewedResults) return redact;
    const result = redactResult(given, redact);
    if (this.definition.judgeResults) {
      const { structuredContent, isError = false } = roundNumbers(result);
      const context = { result: { text: textsIn(result).join('\n'), structuredContent, isError } };
      const decision = await this.enforcer.require(
        { action: 'return_result', resource, context },
        exchange,
        waitSeconds,
      );
      return [...redact, ...(decision.redact ?? [])];
    }
    const text = everyTextIn(result);
    if (reviewedResults === 'sensitive' && !isSensitive(text)) return redact;
    const reviewed = { resource, session, text, isError: result.isError === true };
    return [...redact, ...(await this.enforcer.sessions.review(exchange.caller, reviewed))];
  }

  /**
   * Logs a backend's failure and returns the error for the client. The cause can name hosts and files, so the client
   * sees it only if it is an exceeded limit.
   */
  unavailable({ backend }: BackendSnapshot, { caller }: Exchange, error: unknown): ProtocolError {
    this.log.warn(
      { gateway: this.gateway, backend: backend.config.name, cause: backend.causeOf(error) },
      'A call to a backend failed',
    );
    backend.recheck(caller);
    return new ProtocolError(
      ProtocolErrorCode.InternalError,
      limitBehind(error)?.message ?? 'The server behind this did not answer.',
    );
  }

  private refuse(target: Target, exchange: Exchange, fault: string): CallToolResult {
    this.record(target, exchange, { outcome: 'invalid', durationMs: 0 });
    return invalidCall(fault);
  }

  private record(
    { snapshot, action, resource }: Target,
    { caller }: Exchange,
    end: Pick<Completion, 'outcome' | 'decisionId' | 'durationMs'>,
  ): void {
    this.enforcer.record(caller, {
      gateway: this.gateway,
      ref: snapshot.backend.pin.reference,
      action,
      name: resource.id,
      ...end,
    });
  }
}
