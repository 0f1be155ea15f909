import {
  CheckpointError,
  checkpointText,
  isSignedBy,
  openCheckpoint,
  openNote,
  type Checkpoint,
} from './checkpoint.js';

const TITLE = 'capstan key handover v1';

export interface SignedHead {
  /** The checkpoint, as a signed note. */
  note: string;
  /** Oldest first: in each, a key names its successor. */
  handovers: string[];
}

/** The text that the outgoing key signs to name its successor. Its title keeps it from being read as a checkpoint. */
export function handoverText(at: Checkpoint, nextKey: string): string {
  return `${TITLE}\n${nextKey}\n${checkpointText(at)}`;
}

/**
 * Follows the handovers from a trusted key, and verifies the checkpoint with the last key. A replaced key is no longer
 * accepted.
 */
export function openHead({ note, handovers }: SignedHead, trustedKey: string): Checkpoint & { verifierKey: string } {
  let key = trustedKey.trim();
  for (const handover of handovers) {
    if (!isSignedBy(handover, key)) continue;
    const [title, next = ''] = openNote(handover, key).split('\n');
    if (title !== TITLE) throw new CheckpointError('A key handover is malformed.');
    key = next;
  }
  return { ...openCheckpoint(note, key), verifierKey: key };
}
