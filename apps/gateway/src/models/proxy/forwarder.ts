// One request through a model proxy, from the caller's body to the metered response.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { clientOf } from '@capstan/action-facts';
import { DecisionRequest } from '@capstan/api';
import { CapstanError, messageOf } from '@capstan/errors';
import { Outbound } from '@capstan/outbound';
import type { ServiceContext } from '@capstan/runtime';
import type { Caller } from '../../exchange.js';
import type { Enforcer, GatewayDecision } from '../../virtual/enforcer.js';
import type { ModelCall, RunningProxy, UsageMeter } from '../ports.js';
import type { ResponsePolicy } from './apis/api.js';
import { chat } from './apis/chat.js';
import { responses } from './apis/responses.js';
import { endpointOf, type Endpoint } from './endpoints.js';
import { estimateOf } from './estimate.js';
import { isStillEncoded, upstreamHeaders } from './headers.js';
import { Unreadable } from './json.js';
import { modelOf, requireModel } from './model-access.js';
import { OwedOutputs } from './owed-outputs.js';
import { askForUsage, expectsJson, maskPrompt, repairHistory, reviewResults } from './prepare-request.js';
import { framingOf, Relay } from './relay.js';
import { RequestBody, unpack } from './request-body.js';
import { ResponseReader } from './response-reader.js';
import { SessionMemories } from './session-memory.js';
import { ToolPolicy } from './tool-policy.js';

const CONNECT_SECONDS = 30;

export interface ProxiedRequest {
  proxy: RunningProxy;
  caller: Caller;
  request: IncomingMessage;
  bytes: Buffer;
  response: ServerResponse;
  /** Its reason is a `CapstanError` if the client is still there to be told. */
  signal: AbortSignal;
}

/** What is kept of a request while its response runs. The parsed prompt is not. */
interface Admitted {
  endpoint: Endpoint;
  caller: Caller;
  model: string;
  decision: GatewayDecision;
  policy: ResponsePolicy;
  bytes: Buffer;
  streams: boolean;
  hidesUsage: boolean;
  conversation: unknown;
}

const refusedRoute = (what: string): CapstanError =>
  new CapstanError(
    'forbidden',
    `In enforce mode the model proxy refuses ${what}, since it could not check the outcome.`,
  );

export class Forwarder {
  private readonly outbound: Outbound;
  private readonly memories: SessionMemories;
  private readonly owed = new OwedOutputs();
  private readonly maxBytes: number;

  constructor(
    private readonly enforcer: Enforcer,
    private readonly meter: UsageMeter,
    private readonly context: Pick<ServiceContext, 'settings' | 'log'>,
  ) {
    this.maxBytes = context.settings.limits.modelMessageBytes;
    this.memories = new SessionMemories(context.settings.policy.sessionIdleSeconds);
    // A model may think for many minutes, so the client's own deadline is the only one.
    this.outbound = new Outbound({
      connectSeconds: CONNECT_SECONDS,
      hasNoReadTimeout: true,
      maxBytes: this.maxBytes,
      maxBytesSetting: 'limits.modelMessageBytes',
    });
  }

  /** Throws only before the response has begun. */
  async forward(incoming: ProxiedRequest): Promise<void> {
    const { proxy, response, signal } = incoming;
    const admitted = await this.admit(incoming);
    const { endpoint, caller, model, decision, policy, streams, hidesUsage } = admitted;
    const { api, operation } = endpoint;
    const start = performance.now();
    let outcome: ModelCall['outcome'] = 'error';
    let reader: ResponseReader | undefined;
    let relay: Relay | undefined;
    try {
      const upstream = await this.send(incoming, admitted);
      const list = endpoint.streams && !/[?&](\$|%24)?alt=sse/.test(endpoint.url);
      const framing = upstream.ok ? framingOf(upstream, { events: streams, list }) : undefined;
      relay = new Relay(upstream, response, signal, api, framing);
      if (!upstream.ok) {
        await (isStillEncoded(upstream.headers) ? relay.passUnread() : relay.passError(proxy.key));
        return;
      }
      this.owed.settle({ conversation: admitted.conversation }, caller);
      if (['generate', 'compact', 'embed'].includes(operation)) {
        const [observes, { maxBytes }] = [proxy.mode === 'observe', this];
        const checks = operation === 'generate' ? policy : undefined;
        reader = new ResponseReader({ api, policy: checks, framing, observes, hidesUsage, maxBytes });
      }
      await (reader ? relay.passThrough(reader) : relay.passUnread());
      outcome = reader?.fault ? 'unreadable' : reader?.hasFailed ? 'error' : 'success';
    } catch (cause) {
      outcome = signal.aborted ? 'cancelled' : cause instanceof Unreadable ? 'unreadable' : 'error';
      if (response.destroyed) return;
      const error = this.publicErrorOf(signal.aborted ? signal.reason : cause, proxy);
      // The SDKs would otherwise pay for the same response twice more.
      if (!response.headersSent && outcome === 'unreadable') response.setHeader('x-should-retry', 'false');
      if (!response.headersSent) throw error;
      relay?.fail(proxy.provider, error);
    } finally {
      const durationMs = Number((performance.now() - start).toFixed(1));
      const { name, provider } = proxy;
      const call = { proxy: name, provider, model, decisionId: decision.id, session: caller.session };
      const estimate = reader && outcome === 'cancelled' ? estimateOf(reader, admitted.bytes) : undefined;
      const usage = estimate ?? reader?.usage;
      void this.enforcer.completions.track(
        this.meter.record(caller, { ...call, outcome, usage, estimated: estimate && true, durationMs }),
      );
    }
  }

  close(): Promise<void> {
    return this.outbound.close();
  }

  private async admit({ proxy, caller: given, request, bytes }: ProxiedRequest): Promise<Admitted> {
    const { method = '', url = '', headers } = request;
    const observes = proxy.mode === 'observe';
    const endpoint = endpointOf(proxy, method, url, given.token);
    const { api, operation } = endpoint;
    if (headers.upgrade?.toLowerCase() === 'websocket')
      throw new CapstanError('invalid_request', 'The model proxy carries no WebSockets. Use HTTP.');
    if (operation === 'other' && !observes) throw refusedRoute('this route');
    const mayBeOpaque = operation === 'other' || operation === 'list_models';
    const body = new RequestBody(await unpack(bytes, headers['content-encoding'], this.maxBytes), mayBeOpaque);
    if (body.json.background && !observes) throw refusedRoute('a background response');

    const client = clientOf(headers, body.json);
    const caller = { ...given, session: given.session ?? DecisionRequest.shape.session.safeParse(client.session).data };
    await this.meter.charged(caller);
    const decision = await requireModel(this.enforcer, caller, proxy, endpoint, body.json);
    const [{ log }, memory] = [this.context, this.memories.of(caller, proxy.mode)];
    const tools = new ToolPolicy({ policy: this.enforcer.sessions, memory, log, caller, client, decision, observes });
    await reviewResults(body, api, tools).catch((error: unknown) => {
      if (!observes) throw error;
      log.warn({ cause: messageOf(error) }, 'Tool results could not be reviewed');
    });
    maskPrompt(body, decision.redact ?? []);
    repairHistory(body, api);
    if (api === responses) this.owed.insertInto(body, caller);
    const hidesUsage = api === chat && operation === 'generate' && askForUsage(body);
    return {
      endpoint,
      caller,
      model: modelOf(endpoint, body.json),
      decision,
      policy: { ...this.responsePolicyOf(tools, caller), expectsJson: expectsJson(body.json) },
      bytes: body.bytes(),
      streams: endpoint.streams || Boolean(body.json.stream),
      hidesUsage,
      conversation: operation === 'generate' ? body.json.conversation : undefined,
    };
  }

  private responsePolicyOf(tools: ToolPolicy, caller: Caller): ResponsePolicy {
    return {
      refusalOf: (call) => tools.refusalOf(call),
      review: (result) => tools.reviewProviderResult(result),
      owe: (storedId, item) => this.owed.add(caller, storedId, item),
    };
  }

  private async send({ proxy, request, signal }: ProxiedRequest, admitted: Admitted): Promise<Response> {
    const { endpoint, caller, bytes } = admitted;
    const headers = upstreamHeaders(request.headers, proxy, caller.token);
    // Under another type, the provider could read the same bytes as another request.
    if (request.method === 'POST' && endpoint.operation !== 'other') headers['content-type'] = 'application/json';
    const body = bytes.length > 0 ? bytes : undefined;
    const upstream = await this.outbound.open(endpoint.url, { method: request.method, headers, body, signal });
    // The client would follow it with its Capstan credential, and past the proxy.
    if (upstream.status >= 300 && upstream.status < 400 && upstream.status !== 304)
      throw new Unreadable("it is a redirect, so the proxy's URL may be out of date");
    return upstream;
  }

  /** A failure's own message can name the provider's host, so the caller sees only some. */
  private publicErrorOf(cause: unknown, { name }: RunningProxy): CapstanError {
    if (cause instanceof CapstanError && ['unauthenticated', 'unavailable'].includes(cause.code)) return cause;
    this.context.log.warn({ proxy: name, cause: messageOf(cause) }, 'A call to a model failed');
    if (cause instanceof Unreadable)
      return new CapstanError('source_failed', `Capstan cannot read the model's response: ${cause.message}.`);
    const isTooLarge = cause instanceof CapstanError && cause.code === 'limit_exceeded';
    return new CapstanError('source_failed', isTooLarge ? cause.message : 'The connection to the provider failed.');
  }
}
