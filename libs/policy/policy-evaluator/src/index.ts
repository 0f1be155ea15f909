export { ATTRIBUTES } from './attributes.js';
export { runCase } from './cases.js';
export type { TargetedAction } from './implied-requests.js';
export type { RequestEvaluation, Step } from './request-evaluation.js';
export { lookupsOf } from './lookups.js';
export * from './offline.js';
export { PACKS, textOfRule, type Pack, type PackRule } from './packs/index.js';
export { isIdentityClaim } from './principal.js';
export {
  bareNameOf,
  CAPABILITY_TYPES,
  REGISTRY_ATTRIBUTES,
  serverOf,
  type AccessRequest,
  type CapabilityFacts,
} from './request.js';
export * from './policy-evaluator.js';
export { checkSet, obligationTermsOf, approvalTermsOf, type SetDefinition } from './sets.js';
export { fromToolHive, toToolHive } from './toolhive-config.js';
export { NEW_SESSION, readsSession } from './session-policies.js';
export { asObserved, controlsOf, type PolicyResult } from './policy-result.js';
export * from './withdrawal.js';
