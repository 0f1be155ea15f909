import { DecisionRequest } from '@capstan/api';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decisionRequestOf, WebhookRequest } from './toolhive-request.js';

const RUNS = { seed: 1, numRuns: 300 };
const name = fc.stringMatching(/^[a-z]{1,8}$/);
const json = fc.jsonValue({ maxDepth: 2 });
const ask = (given: object) => decisionRequestOf(WebhookRequest.parse({ uid: '1', ...given }));

it("makes the same request for a call as for one inside the optimizer's, from any port", () => {
  const address = fc.oneof(
    fc.ipV4().map((ip) => [ip, ip]),
    fc.ipV6().map((ip) => [ip, `[${ip}]`]),
  );
  fc.assert(
    fc.property(name, fc.dictionary(name, json), address, fc.nat(65535), (tool, args, [ip, host], port) => {
      const call = (params: object, source_ip: string | undefined) =>
        ask({ principal: { sub: 'ada' }, mcp_request: { method: 'tools/call', params }, context: { source_ip } });
      const direct = call({ name: tool, arguments: args }, ip);
      expect(direct).toMatchObject({ resource: { id: tool }, context: { arguments: args, source_ip: ip } });
      const inside = { name: 'call_tool', arguments: { tool_name: tool, parameters: args } };
      expect(call(inside, `${host}:${port}`)).toEqual(direct);
    }),
    RUNS,
  );
});

it('refuses a governed method or makes a valid request about its sender, whatever the parameters and claims', () => {
  const method = fc.constantFrom('tools/call', 'prompts/get', 'resources/read', 'resources/subscribe');
  const members = (...keys: string[]) => fc.dictionary(fc.constantFrom(...keys), fc.oneof(name, json));
  const params = fc.oneof(json, members('name', 'uri', 'arguments'));
  fc.assert(
    fc.property(method, params, fc.option(name), members('sub', 'groups', 'roles'), (method, params, sub, claims) => {
      const question = ask({ principal: { sub, claims }, mcp_request: { method, params } });
      if ('allowed' in question) expect(question.allowed).toBe(false);
      else expect(DecisionRequest.parse(question).principal).toMatchObject({ id: sub, attributes: { claim_sub: sub } });
    }),
    RUNS,
  );
});
