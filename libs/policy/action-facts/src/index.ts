export { loadGrammars } from '@capstan/code-flow';
export * from './claims.js';
export * from './facts.js';
export { HAZARDS, type Hazard } from './hazards.js';
export * from './agent-traffic.js';
