export * from './chain.js';
export * from './keys.js';
export * from './proof.js';
export * from './scope.js';
