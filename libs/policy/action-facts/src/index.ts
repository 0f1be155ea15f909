export { loadGrammars } from '@capstan/code-flow';
export * from './claims.js';
export { factsOf, type Act, type ActionFacts, type ShellFacts } from './facts.js';
export * from './flow/data-flow.js';
export { HAZARDS, type Hazard } from './hazards.js';
export * from './agent-traffic.js';
export { clientOf, type ModelClient } from './model-clients.js';
export { actionsOfModelCall, type ModelToolCall } from './model-tool-calls.js';
