export * from './decode.js';
export * from './display.js';
export * from './position.js';
