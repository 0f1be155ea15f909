export * from './behaviour.js';
export * from './packages.js';
export * from './report.js';
export * from './rules.js';
export * from './sarif.js';
