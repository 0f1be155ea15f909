export * from './folder.js';
export * from './links.js';
export * from './tree.js';
