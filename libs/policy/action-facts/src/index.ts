export { loadGrammars } from '@capstan/code-flow';
export * from './claims.js';
export { factsOf, type Act, type ActionFacts, type ShellFacts } from './facts.js';
export * from './flow/data-flow.js';
export { HAZARDS, type Hazard } from './hazards.js';
export * from './agent-traffic.js';
