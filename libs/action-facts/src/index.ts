export { loadGrammars } from '@capstan/code-flow';
export * from './claims.js';
export * from './facts.js';
export type { Hazard } from './hazards.js';
