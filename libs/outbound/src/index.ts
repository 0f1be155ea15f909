export * from './address-guard.js';
export * from './http.js';
