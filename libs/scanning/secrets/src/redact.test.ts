import { expect, it } from 'vitest';
import { isSensitive, redactText, redactValue } from './redact.js';

const BOTH = ['secrets', 'personalData'] as const;
const TOKEN = `ghp_${'k9Tz4QwLm2Xv'.repeat(3)}`;
const CARD = '4111 1111 1111 1111';

it.each([
  [JSON.stringify({ log: `a\n${TOKEN}\t${CARD}\n` }), '{"log":"a\\n[masked]\\t[masked]\\n"}'],
  [JSON.stringify('{"password": "k9Xq2LmZ7wTr5VbN8cYd3"}'), JSON.stringify('{"password": "[masked]"}')],
  ['postgres://app:k9Xq2%40LmZ7wTr@db/x', 'postgres://app:[masked]@db/x'],
  [`${CARD} 12/28`, '[masked] 12/28'],
])('masks %s', (text, masked) => {
  expect([isSensitive(text), redactText(text, BOTH)]).toEqual([true, masked]);
});

it('leaves code and placeholders, and masks only the kinds asked for', () => {
  const code = 'token = next(); url = "postgres://app:%PASSWORD%@db/x"';
  expect([isSensitive(code), redactText(code, BOTH)]).toEqual([false, code]);
  expect(redactText(`${TOKEN} ${CARD}`, ['personalData'])).toBe(`${TOKEN} [masked]`);
});

it('reads a member with its name, and a card that is a number', () => {
  const given = { apiKey: 'k9Xq2LmZ7wTr5VbN8cYd3', id: 'k9Xq2LmZ7wTr5VbN8cYd3', cards: [4111111111111111, 12] };
  expect(redactValue(given, BOTH)).toEqual({ ...given, apiKey: '[masked]', cards: ['[masked]', 12] });
});
