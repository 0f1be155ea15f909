import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { decodeText, LineIndex, printable, truncate } from './index.js';

const TEXT = 'name: café — naïve\nsecond line\n';

describe('decodeText', () => {
  it.each(['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'])(
    'reads %s with a mark and Windows line ends',
    (encoding) => {
      expect(decodeText(iconv.encode(TEXT.replaceAll('\n', '\r\n'), encoding, { addBOM: true }))).toEqual({
        text: TEXT,
        encoding,
      });
    },
  );

  it.each(['utf-16le', 'utf-16be'])('reads %s without a mark', (encoding) => {
    expect(decodeText(iconv.encode(TEXT, encoding)).text).toBe(TEXT);
  });

  it('says where it had to guess, and where it could not', () => {
    expect(decodeText(iconv.encode(TEXT, 'windows-1252'))).toEqual({
      text: TEXT,
      encoding: 'windows-1252',
      uncertainLine: 1,
    });
    expect(decodeText(iconv.encode('one\nпривет мир\n', 'windows-1251'))).toMatchObject({
      encoding: 'unknown',
      uncertainLine: 2,
    });
    expect(decodeText(Buffer.concat([Buffer.from('é '), Buffer.of(0xff)]))).toMatchObject({
      encoding: 'unknown',
      text: 'é \uFFFD',
    });
  });
});

it('printable spells out what a terminal would obey or hide, and keeps emoji', () => {
  expect(printable('a\x1b[2J\n\u202Eb\x9b 👩‍💻')).toBe('a<U+001B>[2J <U+202E>b<U+009B> 👩‍💻');
});

it('truncate never splits a character', () => {
  expect(truncate('ab😀cd', 4)).toBe('ab…');
});

it('LineIndex finds lines and columns', () => {
  const lines = new LineIndex('ab\n\ncd');
  expect([0, 2, 3, 5].map((offset) => Object.values(lines.positionOf(offset)))).toEqual([
    [1, 1],
    [1, 3],
    [2, 1],
    [3, 2],
  ]);
  expect([1, 2, 3].map((line) => lines.offsetOf(line))).toEqual([0, 3, 4]);
});
