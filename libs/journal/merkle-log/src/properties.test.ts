import { createPrivateKey, sign } from 'node:crypto';
import { canonicalJson } from '@capstan/text';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import * as log from './index.js';

const RUNS = { seed: 1, numRuns: 200 };
const origin = 'capstan/test';
const PKCS8_ED25519 = Buffer.from('302e020100300506032b657004220420', 'hex');
const KEYS = [1, 2, 3].map((seed) => {
  const bytes = Buffer.concat([PKCS8_ED25519, Buffer.alloc(32, seed)]);
  const key = createPrivateKey({ key: bytes, format: 'der', type: 'pkcs8' });
  const publicKey = log.rawPublicKey(key);
  return {
    verifier: log.verifierKey(origin, publicKey),
    note: (text: string) =>
      log.signNote(text, origin, { publicKey, sign: (body) => sign(null, Buffer.from(body), key) }),
  };
});
const SLIP = fc
  .tuple(fc.noBias(fc.nat()), fc.constantFrom('', '\n', '\n\n', ' ', '0', 'A', '+', '=', '—', '"', '}'))
  .map(
    ([at, piece]) =>
      (text: string) =>
        text.slice(0, at % text.length) + piece + text.slice((at % text.length) + 1),
  );

it('a head opens through its handovers, and with any text damaged gives the same checkpoint or none', async () => {
  await fc.assert(
    fc.asyncProperty(fc.nat(), fc.nat(2), fc.nat(), SLIP, async (size, last, which, slip) => {
      const checkpoint = { origin, size, root: log.leafHash(String(size)) };
      const texts = await Promise.all([
        Promise.resolve(KEYS[0]!.verifier),
        KEYS[last]!.note(log.checkpointText(checkpoint)),
        ...KEYS.slice(0, last).map((key, at) => key.note(log.handoverText(checkpoint, KEYS[at + 1]!.verifier))),
      ]);
      const open = ([key, note, ...handovers]: string[]) => log.openHead({ note: note!, handovers }, key!);
      expect(open(texts)).toEqual({ ...checkpoint, verifierKey: KEYS[last]!.verifier });
      try {
        const damaged = texts.map((text, at) => (at === which % texts.length ? slip(text) : text));
        expect(open(damaged)).toMatchObject(checkpoint);
      } catch (error) {
        if (!(error instanceof log.CheckpointError)) throw error;
      }
    }),
    RUNS,
  );
});

const ENTRY = fc
  .tuple(fc.nat(), fc.option(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2 }))), fc.option(fc.string()))
  .map(([index, event, note]) => ({
    index,
    leafHash: log.leafHash(canonicalJson(event ?? {})).toString('base64'),
    body: event && canonicalJson(event),
    ...(note === null ? {} : { head: { note, handovers: [] } }),
  }));

it('an export line is read back, also once a JSON tool has respelled it', () => {
  fc.assert(
    fc.property(ENTRY, (entry) => {
      const line = log.toExportLine(entry);
      expect(log.parseExportLine(line)).toEqual(entry);
      expect(log.parseExportLine(JSON.stringify(JSON.parse(line), null, 1))).toEqual(entry);
    }),
    RUNS,
  );
});

it('a damaged export line is no entry, or says what its JSON says', () => {
  fc.assert(
    fc.property(ENTRY, SLIP, (entry, slip) => {
      const line = slip(log.toExportLine(entry));
      const read = log.parseExportLine(line);
      if (!read) return;
      const { index, leafHash, event } = JSON.parse(line);
      expect(read).toMatchObject({ index, leafHash, body: event === null ? null : canonicalJson(event) });
    }),
    { ...RUNS, numRuns: 500 },
  );
});
