export * from './failure.js';
export * from './input.js';
export * from './progress.js';
export * from './reports.js';
export * from './table.js';
export * from './terminal.js';
