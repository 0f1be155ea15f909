import { parseEntity } from '@capstan/text';
import { hasCode } from '@capstan/errors';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { fromToolHive } from './toolhive-config.js';

const RUNS = { seed: 1, numRuns: 300 };
const UID = fc
  .record({
    type: fc.constantFrom('Tool', 'Acme::Group'),
    id: fc.string({ unit: fc.constantFrom('a', '::', '"', ' ', '/', '\n'), minLength: 1 }),
    isBare: fc.boolean(),
  })
  .map(({ type, id, isBare }) => ({
    uid: { type, id },
    text: isBare && type === 'Tool' && !id.includes('"') ? `${type}::${id}` : `${type}::"${id}"`,
  }));
const setOf = (entities_json: string) =>
  fromToolHive({ type: 'cedarv1', cedar: { policies: ['permit(principal, action, resource);'], entities_json } }).set;

it("a uid is read back, in ToolHive's entities as in a policy case", () => {
  fc.assert(
    fc.property(UID, UID, ({ uid, text }, parent) => {
      expect(parseEntity(text)).toEqual(uid);
      expect(setOf(JSON.stringify([{ uid: text, parents: [parent.text, parent.uid] }])).entities).toEqual([
        { uid, parents: [parent.uid, parent.uid] },
      ]);
    }),
    RUNS,
  );
});

it('damaged entities are refused as a policy error, or none is lost', () => {
  const slip = fc.constantFrom('', '"', ',', '[', '}', 'null', 'x');
  fc.assert(
    fc.property(fc.array(UID, { minLength: 1, maxLength: 2 }), fc.nat(60), slip, (uids, at, slip) => {
      const json = JSON.stringify(uids.map(({ text }) => ({ uid: text, parents: [] })));
      let set;
      try {
        set = setOf(json.slice(0, at) + slip + json.slice(at + 1));
      } catch (error) {
        return hasCode(error, 'invalid_policy');
      }
      return set.entities?.length === uids.length;
    }),
    RUNS,
  );
});
