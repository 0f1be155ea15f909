export { hasInjectionSigns } from './analysers/instructions.js';
export { safeText } from './findings.js';
export { readableTextOf, type ReadableText } from './readable-text.js';
export { loadRuleSet, type RuleSet, type RuleSetSource } from './rule-set.js';
export { scanFiles } from './scan.js';
export type { ScannedFile } from './subject/regions.js';
