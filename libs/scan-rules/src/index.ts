export * from './report.js';
export * from './scan.js';
