import { expect, it } from 'vitest';
import { redact } from './redact.js';

const url = 'https://hooks.example/v1/T0K3N/long%2Bpath-secret?token=abcd';

it.each([
  ['Cannot POST /v1/T0K3N/long%2Bpath-secret?token=abcd', 'Cannot POST ***'],
  ['No team t0k3n', 'No team ***'],
  ['No hook long+path-s…', 'No hook ***…'],
  ['Invalid token abcd', 'Invalid token ***'],
  ['Bad key hec-token-1234', 'Bad key ***'],
  ['The v1 API is gone', 'The v1 API is gone'],
])('shows "%s" as "%s"', (text, shown) => {
  expect(redact(text, url, 'hec-token-1234')).toBe(shown);
});
