export * from './address-guard.js';
export * from './http.js';
export * from './url-display.js';
