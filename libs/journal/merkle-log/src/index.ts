export {
  CheckpointError,
  checkpointIn,
  checkpointText,
  isSignedBy,
  openCheckpoint,
  originOf,
  rawPublicKey,
  signNote,
  verifierKey,
  type Checkpoint,
  type NoteKey,
} from './checkpoint.js';
export { parseExportLine, toExportLine } from './export-line.js';
export { handoverText, openHead, type SignedHead } from './handover.js';
export {
  consistencyPath,
  inclusionPath,
  isConsistent,
  isIncluded,
  rootOfSpan,
  subtreesOf,
  type Span,
} from './proofs.js';
export { Frontier, HASH_BYTES, leafHash, nodeHash } from './tree.js';
export { verifyGrowth, verifyLog, verifyReceipt, type LogEntry, type Trust, type Verification } from './verify.js';
