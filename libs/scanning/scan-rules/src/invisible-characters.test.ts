import fc from 'fast-check';
import { expect, it } from 'vitest';
import { textInTags } from './invisible-characters.js';

it('reads a message in tag characters however it is spread through a text', () => {
  const piece = fc.tuple(fc.constantFrom('', 'word ', '😀', '\n'), fc.stringMatching(/^[ -~]$/));
  fc.assert(
    fc.property(fc.array(piece, { minLength: 1 }), (pieces) => {
      const text = pieces.map(([seen, unseen]) => seen + String.fromCodePoint(0xe0000 + unseen.charCodeAt(0))).join('');
      expect(textInTags(text)).toEqual({
        offset: pieces[0]![0].length,
        hidden: pieces.map(([, unseen]) => unseen).join(''),
      });
    }),
    { seed: 11 },
  );
});
