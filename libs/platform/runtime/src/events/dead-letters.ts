import type { DeadLetter } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import { printable, truncate } from '@capstan/text';
import type { JetStreamClient, JetStreamManager, JsMsg, StoredMsg } from '@nats-io/jetstream';
import { headers } from '@nats-io/transport-node';
import { DEAD_LETTER_STREAM, deadLetterSubject, replaySubject } from './streams.js';

const SUBJECT_HEADER = 'Capstan-Subject';
const ERROR_HEADER = 'Capstan-Error';

function describe(message: StoredMsg): DeadLetter {
  return {
    id: message.seq,
    consumer: message.subject.slice(deadLetterSubject('').length),
    subject: message.header.get(SUBJECT_HEADER),
    error: decodeURIComponent(message.header.get(ERROR_HEADER)),
    failedAt: message.time.toISOString(),
    payload: message.string(),
  };
}

/** Events that a consumer kept failing on. They stay until an operator replays them. */
export class DeadLetters {
  constructor(
    private readonly client: JetStreamClient,
    private readonly manager: JetStreamManager,
  ) {}

  async add(consumer: string, message: JsMsg, error: string): Promise<void> {
    const notes = headers();
    notes.set(
      SUBJECT_HEADER,
      message.headers?.has(SUBJECT_HEADER) ? message.headers.get(SUBJECT_HEADER) : message.subject,
    );
    notes.set(ERROR_HEADER, encodeURIComponent(truncate(printable(error), 1000)));
    const msgID = `${consumer} ${message.info.stream} ${message.seq}`;
    await this.client.publish(deadLetterSubject(consumer), message.data, { headers: notes, msgID });
  }

  async list(afterId: number, limit: number): Promise<DeadLetter[]> {
    const { state } = await this.manager.streams.info(DEAD_LETTER_STREAM);
    const letters: DeadLetter[] = [];
    for (let seq = Math.max(afterId + 1, state.first_seq); seq <= state.last_seq && letters.length < limit; seq++) {
      const message = await this.manager.streams.getMessage(DEAD_LETTER_STREAM, { seq });
      if (message) letters.push(describe(message));
    }
    return letters;
  }

  /** Sends a dead letter back to the one consumer that failed on it. */
  async replay(id: number): Promise<DeadLetter> {
    const message = await this.manager.streams.getMessage(DEAD_LETTER_STREAM, { seq: id });
    if (!message) throw new CapstanError('not_found', `There is no dead letter ${id}.`);
    const letter = describe(message);
    const notes = headers();
    notes.set(SUBJECT_HEADER, letter.subject);
    await this.client.publish(replaySubject(letter.consumer), message.data, { headers: notes, msgID: `replay ${id}` });
    await this.manager.streams.deleteMessage(DEAD_LETTER_STREAM, id, false);
    return letter;
  }
}
