export * from './digest.js';
export * from './discover.js';
export { tagsOf } from './fields.js';
export * from './model.js';
export * from './naming.js';
export * from './reference.js';
export * from './versions.js';
