import type { DecisionRequest, Identity } from '@capstan/api';
import { contentDigest } from '@capstan/capability';
import type { PolicyResult } from '@capstan/policy-evaluator';
import type { InForce } from '../policies/index.js';
import type { ClaimProviders } from './claim-providers.js';
import { markedByMasked, type DecisionPipeline, type Evaluated } from './pipeline.js';
import { toUnrecordedDecision, type UnrecordedDecision } from './unrecorded.js';

/** Applies only the policies that mark or redact, to a result that needs no permit. */
export class ResultReview {
  constructor(
    private readonly pipeline: DecisionPipeline,
    private readonly providers: ClaimProviders,
  ) {}

  /**
   * `actions` are those of the call that gave the result, if nothing decided them. Undefined if no policy matches. The
   * record has only a digest of the result.
   */
  async review(
    caller: Identity,
    given: DecisionRequest,
    actions: DecisionRequest[],
    inForce: InForce,
  ): Promise<UnrecordedDecision | undefined> {
    const effectsOf = async (each: DecisionRequest): Promise<Evaluated & { effects: PolicyResult }> => {
      const evaluated = await this.pipeline.evaluateInSession(caller, { ...each, session: given.session }, inForce);
      await this.providers.complete(caller.workspace, evaluated.request, evaluated.evaluation);
      return { ...evaluated, effects: evaluated.evaluation.passiveEffects() };
    };
    const own = await effectsOf(given);
    const ofActions = (await Promise.all(actions.map(effectsOf))).map(({ effects }) => effects);
    const all = [own.effects, ...ofActions];
    const kinds = [...new Set(all.flatMap(({ redact = [] }) => redact))];
    const redact = kinds.length > 0 ? kinds : undefined;
    const seen = markedByMasked({ ...own.effects, redact }, own, inForce);
    const marks = [seen, ...ofActions].flatMap((each) => each.marks ?? []);
    if (!redact && marks.length + seen.warnings.length === 0) return undefined;

    const policyResult = { ...seen, marks, reasons: all.flatMap(({ reasons }) => reasons) };
    const { text, ...result } = given.context?.result as { text: string };
    const recorded = { ...own.request, context: { result: { ...result, digest: contentDigest(text) } } };
    return toUnrecordedDecision(recorded, inForce, policyResult, {
      ...own,
      policyResult,
      delegation: caller.delegation,
    });
  }
}
