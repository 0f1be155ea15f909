import { LRUCache } from 'lru-cache';
import { membersOf } from '@capstan/server-json';
import { identityKey, type Caller, type Members } from '../../exchange.js';
import { objectsIn, stringOf } from './json.js';
import type { RequestBody } from './request-body.js';

const DAY_MS = 24 * 3600 * 1000;

const keyOf = ({ identity }: Caller, storedId: string): string => identityKey(identity) + storedId;
const callIdOf = (item: Members): unknown => item.call_id ?? item.approval_request_id;
const conversationOf = ({ conversation }: Members): string | undefined =>
  stringOf(conversation) ?? stringOf(membersOf(conversation).id);

/**
 * A response that OpenAI has stored still holds the calls that were refused, and it takes no next request without their
 * outputs. The client never saw those calls, so the proxy answers them.
 */
export class OwedOutputs {
  private readonly owed = new LRUCache<string, Members[]>({
    maxSize: 16 << 20,
    sizeCalculation: (items, key) => key.length + JSON.stringify(items).length,
    ttl: DAY_MS,
  });

  add(caller: Caller, storedId: string, item: Members): void {
    const others = (this.owed.get(keyOf(caller, storedId)) ?? []).filter((each) => callIdOf(each) !== callIdOf(item));
    this.owed.set(keyOf(caller, storedId), [...others, item]);
  }

  /** Puts what is owed before the request's own input. */
  insertInto(body: RequestBody, caller: Caller): void {
    const storedId = conversationOf(body.json) ?? stringOf(body.json.previous_response_id);
    const items = storedId === undefined ? undefined : this.owed.get(keyOf(caller, storedId));
    if (!items) return;
    const { input } = body.edit();
    const own = typeof input === 'string' ? [{ role: 'user', content: input }] : objectsIn(input);
    body.edit().input = [...items, ...own];
  }

  /** A conversation keeps the outputs of a request that succeeded. A response can be continued more than once. */
  settle(request: Members, caller: Caller): void {
    const conversation = conversationOf(request);
    if (conversation !== undefined) this.owed.delete(keyOf(caller, conversation));
  }
}
