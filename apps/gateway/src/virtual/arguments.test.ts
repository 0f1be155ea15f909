import { expect, it } from 'vitest';
import { faultOfSchema } from './arguments.js';

it('refuses a reviewed schema whose pattern would let everything through', () => {
  const withPattern = (pattern: string) => ({ type: 'object', properties: { path: { type: 'string', pattern } } });
  expect(faultOfSchema(withPattern('^/srv/'))).toBeUndefined();
  expect(faultOfSchema(withPattern('^(?!/etc/)'))).toContain('cannot be enforced');
});
