import { expect, it } from 'vitest';
import { maskValue } from './index.js';

it.each([
  ['write to ada@example.com today', 'write to [masked] today'],
  ['4111 1111 1111 1111', '[masked]'],
  [4111111111111111, '[masked]'],
  ['DE89 3704 0044 0532 0130 00', '[masked]'],
  ['078-05-1120 or +44 20 7946 0958', '[masked] or [masked]'],
  ['mysql --password=hunter2 db', 'mysql --password=[masked] db'],
  ['{"password": "a b"}', '{"password": "[masked]"}'],
])('masks %j', (value, masked) => expect(maskValue(value, { personalData: true })).toBe(masked));

it.each([
  'git clone git@example.com:a/b',
  '4111 1111 1111 1112',
  1766224800000,
  '2026-12-20T10:00:00+01:00',
  'lodash@4.17.21',
  'TOKEN=$TOKEN make',
  '10.200.100.4000',
])('leaves %j alone', (value) => expect(maskValue(value, { personalData: true })).toBe(value));
