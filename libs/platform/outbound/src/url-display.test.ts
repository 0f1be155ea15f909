import { expect, test } from 'vitest';
import { isMaskedUrl, maskUrl } from './url-display.js';

test.each([
  ['https://hooks.example/T1/B2/secret', 'https://hooks.example/***'],
  ['https://hooks.example?sig=secret', 'https://hooks.example/***'],
  ['https://hooks.example/#secret', 'https://hooks.example/***'],
  ['https://user:secret@hooks.example:8443/', 'https://hooks.example:8443/'],
  ['https://splunk.example:8088', 'https://splunk.example:8088'],
  ['tls://[::1]:6514', 'tls://[::1]:6514'],
  ['secret', '/***'],
])('%s is shown as %s', (url, masked) => {
  expect(maskUrl(url)).toBe(masked);
});

test('tells a masked URL from one that is only short', () => {
  expect(isMaskedUrl('https://hooks.example/***')).toBe(true);
  expect(['https://hooks.example', 'https://hooks.example/a/***'].some(isMaskedUrl)).toBe(false);
});
