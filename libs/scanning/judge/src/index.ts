export * from './budget.js';
export { JudgeUnavailable } from './endpoint.js';
export * from './identity.js';
export * from './judge.js';
export { readingOf, type Reading } from './reading.js';
