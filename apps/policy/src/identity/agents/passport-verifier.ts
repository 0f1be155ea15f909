import type { Delegation, Identity, Reason } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { covers, lastLinkOf, PROOF_SECONDS, verifyPresentation, type Link } from '@capstan/passports';
import type { AccessRequest } from '@capstan/policy-evaluator';
import type { Counters } from '../../counters.js';
import type { Keyring } from '../keys/keyring.js';
import type { Agents } from './agents.js';
import { authorityOf, type Passports } from './passports.js';

interface VerifierParts {
  passports: Passports;
  agents: Agents;
  keyring: Keyring;
  counters: Counters;
  /**
   * The time, in seconds, since which `counters` has every used proof. Older proofs could be replays, and are refused.
   */
  remembersSince: () => number;
}

const refusal = (message: string): CapstanError => new CapstanError('invalid_request', message);

/** Turns a presented passport into an identity, and checks each of its requests against the passport's scope. */
export class PassportVerifier {
  constructor(private readonly parts: VerifierParts) {}

  /** Verifies a passport and its single-use proof. Throws `invalid_request` with the cause of a refusal. */
  async authenticate(token: string, request: string): Promise<Identity> {
    const { passports, counters, remembersSince } = this.parts;
    const { links, proofId, madeAt } = await verifyPresentation(token, passports.publicKey, request);
    const identity = this.identityOf(links);
    const end = this.whyEnded(identity.workspace, identity.delegation);
    if (end !== undefined) throw refusal(end);
    if (madeAt < remembersSince()) throw refusal('The proof is from before the server started.');
    if ((await counters.add(`proof:${proofId}`, 1, 2 * PROOF_SECONDS + 1)).total > 1)
      throw refusal('The proof was used before. Make one for each request.');
    return identity;
  }

  /**
   * The reason to deny a request made with a passport, if any. Validity is checked again, since a stream or a wait for
   * approval can outlast the passport.
   */
  denialOf(workspace: string, delegation: Delegation, { action, resource }: AccessRequest): Reason | undefined {
    const end = this.whyEnded(workspace, delegation);
    if (end !== undefined) return { policyId: 'passport.ended', message: end };
    // A tool's result needs no scope, since it is evaluated only after its call was allowed.
    if (action === 'return_result' || delegation.scopes.every((scope) => covers(scope, action, resource.id)))
      return undefined;
    return { policyId: 'passport.scope', message: 'The passport does not cover this.' };
  }

  /** The principal is the last registered agent. A subagent without a registration acts as the agent above it. */
  private identityOf(links: [Link, ...Link[]]): Identity & { delegation: Delegation } {
    const { workspace, person, groups, keyId } = authorityOf(links);
    let principal = this.parts.agents.find(workspace, links[0].holder);
    if (!principal) throw refusal(`${links[0].holder} is no longer a registered agent.`);
    const chain = [person];
    for (const { holder } of links) {
      const agent = this.parts.agents.find(workspace, holder);

      chain.push(agent ? holder : `${chain.at(-1) ?? ''}/${holder}`);
      principal = agent ?? principal;
    }
    return {
      workspace,
      subject: principal.name,
      roles: ['agent'],
      groups: principal.groups,
      claims: { sub: principal.name, groups: principal.groups, roles: ['agent'] },
      delegation: {
        chain,
        groups,
        keyId,
        links: links.map(({ id }) => id),
        publicKeys: links.map(({ publicKey }) => publicKey),
        scopes: links.map(({ scope }) => scope),
        expiresAt: new Date(lastLinkOf(links).expires * 1000).toISOString(),
      },
    };
  }

  /** Why a delegation is no longer valid; undefined while it is. */
  private whyEnded(workspace: string, { chain, links, publicKeys, keyId, expiresAt }: Delegation): string | undefined {
    const { passports, keyring, agents } = this.parts;
    if (Date.parse(expiresAt) <= Date.now()) return 'The passport has expired.';
    const revoked = links.findIndex((id) => passports.revokedAt(workspace, id));
    if (revoked >= 0) return `The link to ${chain[revoked + 1] ?? ''} is revoked.`;
    if (keyId !== undefined && !keyring.holderOf(keyId)) return 'The key that issued the passport is no longer valid.';
    for (const [at, place] of chain.slice(1).entries()) {
      const holder = place.replace(/.*\//, '');
      // A removed agent would otherwise count as a subagent, and gain the attributes of the agent above it.
      if (agents.wasRemoved(workspace, holder)) return `${holder} is no longer a registered agent.`;
      const { publicKey = publicKeys[at] } = agents.find(workspace, holder) ?? {};
      if (publicKey !== publicKeys[at]) return `The link to ${holder} is not for its registered key.`;
    }
    return undefined;
  }
}
