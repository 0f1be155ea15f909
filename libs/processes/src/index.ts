export * from './identity.js';
export * from './tie.js';
