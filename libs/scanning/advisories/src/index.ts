export { importRecords } from './import.js';
export { matchesOf, findingFor, type InventoryEntry, type Match } from './matches.js';
export { packageKeysOf, parseRecord, type OsvRecord } from './osv.js';
export { isMalware, ratingOf, type Rating } from './rating.js';
export { readRecords, MAX_RECORD_BYTES, type Read } from './read-records.js';
