import fc from 'fast-check';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { cookieOf } from '../auth/session-cookie.js';
import { cutPage, decodeCursor } from './paging.js';

it("a cursor gives back its page's last position, and any other text a position or a refusal", () => {
  const position = fc.tuple(fc.string({ unit: 'grapheme' }), fc.integer());
  const Position = z.tuple([z.string(), z.int()]);
  fc.assert(
    fc.property(position, position, fc.nat(), (last, next, cut) => {
      const cursor = cutPage([last, next], 1, (row) => row, String).nextCursor!;
      expect(decodeCursor(cursor, Position)).toEqual(last);
      expect(() => decodeCursor(cursor.slice(0, cut % cursor.length), Position)).toThrow(
        'not one that this list gave out',
      );
    }),
    { seed: 11 },
  );
});

it('a cookie is found by its whole name, among any others', () => {
  const jar = fc.dictionary(fc.constantFrom('id', 'my_id', 'id2', 'ID'), fc.stringMatching(/^[\w.-]{1,8}$/));
  fc.assert(
    fc.property(jar, (cookies) => {
      const cookie = Object.entries(cookies)
        .map((pair) => pair.join('='))
        .join('; ');
      expect(cookieOf({ cookie }, 'id')).toBe(cookies.id);
    }),
    { seed: 11 },
  );
});
