export * from './addresses.js';
export * from './destruction.js';
export type * from './effects.js';
export * from './leakage.js';
export { optionsOf, type Options } from './options.js';
export * from './places.js';
export { loadGrammars } from './syntax.js';
export { traceEffects, type Trace } from './trace.js';
export { hasHole, readable, type Taint } from './value.js';
