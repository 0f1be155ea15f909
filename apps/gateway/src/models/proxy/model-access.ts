// Decides `call_model`: who may use which model, and how.
import type { DecisionRequest } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { Caller, Members } from '../../exchange.js';
import type { Enforcer, GatewayDecision } from '../../virtual/enforcer.js';
import type { RunningProxy } from '../ports.js';
import type { Endpoint } from './endpoints.js';
import { objectsIn, stringOf } from './json.js';
import { explain } from './tool-policy.js';

const NO_MODEL = 'none';
const MAX_MODELS = 16;

function checked(model: unknown): string {
  if (typeof model === 'string' && /^[!-~]{1,256}$/.test(model)) return model;
  throw new CapstanError('invalid_request', '"model" must be a name of up to 256 characters, with no spaces.');
}

export function modelOf({ model, operation }: Endpoint, request: Members): string {
  const mayLackModel = ['list_models', 'moderate', 'other'].includes(operation);
  return checked(model ?? request.model ?? (mayLackModel ? NO_MODEL : undefined));
}

/** Fallbacks and advisers, which the provider may run in the same request. */
const otherModelsIn = ({ fallbacks, tools, models }: Members): string[] =>
  [...objectsIn([fallbacks, tools].flat()).map(({ model }) => model), models]
    .flat()
    .flatMap((each) => stringOf(each) ?? []);

/** Returns the decision on the request's own model, if every model that it names is allowed. Throws otherwise. */
export async function requireModel(
  enforcer: Enforcer,
  caller: Caller,
  { name, provider }: RunningProxy,
  endpoint: Endpoint,
  request: Members,
): Promise<GatewayDecision> {
  const context = {
    operation: endpoint.operation,
    stream: endpoint.streams || request.stream === true,
    providerTools: [...new Set(endpoint.api.providerToolsIn(request))],
  };
  async function require(model: string): Promise<GatewayDecision> {
    const resource: DecisionRequest['resource'] = {
      type: 'Model',
      id: model,
      attributes: { name: model, proxy: name, provider },
    };
    const decision = await enforcer.decide(caller, {
      action: 'call_model',
      resource,
      context,
      session: caller.session,
    });
    if (decision.outcome === 'allow') return decision;
    const details = { decisionId: decision.id, approvalId: decision.approvalId };
    throw new CapstanError('forbidden', explain(`the use of the model ${model}`, decision, caller.origin), { details });
  }

  const model = modelOf(endpoint, request);
  const others = [...new Set(otherModelsIn(request).map(checked))].filter((each) => each !== model);
  if (others.length >= MAX_MODELS) throw new CapstanError('limit_exceeded', `A request may name ${MAX_MODELS} models.`);
  const decision = await require(model);
  const redact = [...(decision.redact ?? [])];
  for (const other of others) redact.push(...((await require(other)).redact ?? []));
  return { ...decision, redact };
}
