export type { AttributeType } from './constant-comparisons.js';
export * from './engine.js';
export { describeRequirements, format } from './format.js';
export type { Operand } from './operands.js';
export type { Policy, PolicyEffect } from './policy.js';
export * from './policy-set.js';
export * from './request.js';
export { mergeShapes } from './schema.js';
export type { Unknowns } from './values.js';
