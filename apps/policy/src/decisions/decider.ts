import { randomUUID } from 'node:crypto';
import type { Decision, DecisionRequest, ExplainedDecision, Filtered, FilterRequest, Identity } from '@capstan/api';
import { events } from '@capstan/events';
import type { AccessRequest, CapabilityFacts, Hearing } from '@capstan/rulebook';
import { actorOf, type ServiceContext } from '@capstan/runtime';
import { maskValue } from '@capstan/secrets';
import { truncate } from '@capstan/text';
import type { Holds } from '../approvals/holds.js';
import type { CatalogReplica } from '../catalog-replica.js';
import type { GuardPost } from '../guards/guard-post.js';
import type { InForce, PolicyStore } from '../policies/policy-store.js';
import type { ClaimProviders } from './claim-providers.js';
import { recordOf, type Grounds } from './record.js';
import { onBehalfOf } from './requests.js';

export interface Question {
  workspace: string;
  /** Who asked, as the journal names them. */
  actor: string;
  request: AccessRequest;
  id?: string;
  traceparent?: string | undefined;
}

export interface DeciderParts {
  policies: PolicyStore;
  catalog: CatalogReplica;
  providers: ClaimProviders;
  guards: GuardPost;
  holds: Holds;
  publish: ServiceContext['publish'];
}

type Answer = Omit<Decision, 'id' | 'policyVersion'>;

/** The one way to a decision, whatever the transport. */
export class Decider {
  constructor(private readonly parts: DeciderParts) {}

  /** Resolves only once JetStream has the decision's event. Without that, nothing is answered. */
  async decideFor(caller: Identity, given: DecisionRequest, explains = false): Promise<ExplainedDecision> {
    const { policies, catalog, providers, guards, holds } = this.parts;
    const { workspace } = caller;
    const request = onBehalfOf(caller, given);
    const question = { workspace, actor: actorOf(caller), request };
    const inForce = policies.inForce(workspace);
    const barred = guards.bar(workspace, request, inForce.guards);
    if (barred) return this.record(question, inForce, { outcome: 'deny', reasons: [await barred], warnings: [] }, { ruled: 'unheard' });

    const facts = catalog.factsFor(workspace, request);
    const hearing = inForce.rulebook.hear(request, facts);
    const ruling = hearing.externalClaims.length > 0 ? await providers.complete(workspace, request, hearing) : hearing.rule();
    let answer: Answer = ruling;
    const hold = ruling.outcome === 'approval_required' ? await holds.resolve(caller, request, ruling) : undefined;
    if (hold) answer = { ...hold.answer, warnings: ruling.warnings };
    try {
      const counted = answer.outcome === 'allow' ? guards.count(workspace, request, inForce.guards) : undefined;
      const refusal = counted && (await counted);
      if (refusal) {
        answer = { outcome: 'deny', reasons: [refusal], warnings: ruling.warnings };
        await hold?.giveBack?.();
      }
      const decision = await this.record(question, inForce, answer, { ruling, hearing, facts });
      return explains ? { ...decision, explanation: explanationOf(hearing) } : decision;
    } catch (error) {
      // Nothing was answered, so the approval has not served its one use.
      await hold?.giveBack?.().catch(() => undefined);
      throw error;
    }
  }

  /** The registry's own question. It brings its facts along, and neither guards nor approvals apply. */
  async admit(question: Question, inForce: InForce): Promise<Decision> {
    const { workspace, request } = question;
    const facts: CapabilityFacts = { ...request.resource.attributes, admission: 'pending', scan: request.context?.scan };
    const hearing = inForce.rulebook.hear(request, facts);
    const ruling = hearing.externalClaims.length > 0 ? await this.parts.providers.complete(workspace, request, hearing) : hearing.rule();
    return this.record(question, inForce, ruling, { ruling, hearing, facts });
  }

  /** It allows nothing, so it is not recorded: each call is still decided. */
  filter(caller: Identity, { resources, ...given }: FilterRequest): Filtered {
    const { policies, catalog, guards } = this.parts;
    const { workspace } = caller;
    const { rulebook, version, guards: configured } = policies.inForce(workspace);
    const items = resources.filter((resource) => {
      const request = onBehalfOf(caller, { ...given, resource });
      if (guards.lockoutOf(workspace, request.principal.id)) return false;
      // A decoy that nobody can see catches nobody.
      return configured.decoys.includes(resource.id) || rulebook.couldAllow(request, catalog.factsFor(workspace, request));
    });
    return { items, policyVersion: version };
  }

  private async record({ workspace, actor, request, id = randomUUID(), traceparent }: Question, { version }: InForce, answer: Answer, grounds: Grounds): Promise<Decision> {
    const { outcome, reasons, warnings, approvalId } = answer;
    const decision = { id, outcome, reasons, warnings, policyVersion: version, approvalId };
    const data = recordOf(request, decision, grounds);
    await this.parts.publish(events.decisionMade, { id, workspace, actor, traceparent, subject: truncate(data.resource.id, 500), data });
    return decision;
  }
}

function explanationOf(hearing: Hearing): ExplainedDecision['explanation'] {
  const { steps, request } = hearing.explain();
  return { steps, request: maskValue(request) };
}
