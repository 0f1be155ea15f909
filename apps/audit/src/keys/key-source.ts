import type { NoteKey } from '@capstan/merkle-log';

/** Where the journal's keys are kept. The database never sees them, so its admin cannot forge a checkpoint. */
export interface KeySource {
  /** The keys, oldest first. The last one signs checkpoints; an earlier one only signs the handover of its logs. */
  load(): Promise<NoteKey[]>;
  rotate(): Promise<void>;
}
