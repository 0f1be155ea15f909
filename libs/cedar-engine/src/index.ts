export * from './engine.js';
export * from './policies.js';
export * from './request.js';
