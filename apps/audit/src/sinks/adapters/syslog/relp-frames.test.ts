import { expect, it } from 'vitest';
import { decodeFrame, encodeFrame } from './relp-frames.js';

it.each(['', '200 OK\né'])('reads a frame with the data %j only once all of it has come', (data) => {
  const frame = { txnr: 12, command: 'rsp', data };
  const bytes = Buffer.from(encodeFrame(frame));
  for (let length = 0; length < bytes.length; length++) expect(decodeFrame(bytes.subarray(0, length))).toBeUndefined();
  expect(decodeFrame(Buffer.concat([bytes, Buffer.from('13')]))).toEqual({ frame, rest: Buffer.from('13') });
});

it.each(['<html>', '1 rsp 2 200 OK\n', '1 rsp 6\n200 OK\n', '1 rsp 999999999 ', '1'.repeat(60)])(
  'refuses %j',
  (text) => {
    expect(() => decodeFrame(Buffer.from(text))).toThrow(/RELP/);
  },
);
