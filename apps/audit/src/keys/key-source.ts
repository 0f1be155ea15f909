import type { NoteKey } from '@capstan/merkle-log';

/** Where the journal's keys are kept. The database never sees them, so its admin cannot forge a checkpoint. */
export interface KeySource {
  /** Oldest first. The last one signs; an earlier one only hands its logs over to it. */
  load(): Promise<NoteKey[]>;
  rotate(): Promise<void>;
}
