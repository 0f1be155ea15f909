import { randomUUID } from 'node:crypto';
import type { Decision, DecisionRequest, Identity } from '@capstan/api';
import type { AccessRequest } from '@capstan/cedar-engine';
import { events } from '@capstan/events';
import { actorOf, type ServiceContext } from '@capstan/runtime';
import { truncate } from '@capstan/text';
import type { PolicyStore } from '../policies/policy-store.js';
import { recordOf } from './record.js';
import { onBehalfOf } from './requests.js';

export interface Question {
  workspace: string;
  /** Who asked, as the journal names them. */
  actor: string;
  request: AccessRequest;
  id?: string;
  traceparent?: string | undefined;
}

/** The one way to a decision, whatever the transport. */
export class Decider {
  constructor(
    private readonly policies: PolicyStore,
    private readonly publish: ServiceContext['publish'],
  ) {}

  /** Resolves only once JetStream has the decision's event. Without that, nothing is answered. */
  async decide({ workspace, actor, request, id = randomUUID(), traceparent }: Question): Promise<Decision> {
    const { engine, admissionEngine, version } = this.policies.inForce(workspace);
    const decision = {
      id,
      ...(request.action === 'admit' ? admissionEngine : engine).evaluate(request),
      policyVersion: version,
    };
    const data = recordOf(request, decision);
    await this.publish(events.decisionMade, {
      id,
      workspace,
      actor,
      traceparent,
      subject: truncate(data.resource.id, 500),
      data,
    });
    return decision;
  }

  decideFor(caller: Identity, request: DecisionRequest): Promise<Decision> {
    return this.decide({ workspace: caller.workspace, actor: actorOf(caller), request: onBehalfOf(caller, request) });
  }
}
