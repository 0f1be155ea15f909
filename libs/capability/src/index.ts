export * from './digest.js';
export * from './discover.js';
export { tagsOf } from './fields.js';
export { readFrontMatter } from './front-matter.js';
export * from './model.js';
export * from './naming.js';
export * from './reference.js';
export { readStructured, type Location, type Structured } from './structured.js';
export * from './versions.js';
