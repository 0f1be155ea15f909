import fc from 'fast-check';
import { expect, it } from 'vitest';
import { clientConfigOf, fromDockerCatalog, fromToolHiveLegacy, ServerJson, upgradeServer } from './index.js';

const RUNS = { seed: 1, numRuns: 200 };
const word = fc.stringMatching(/^[a-z]{1,3}_[a-z]{1,3}$/);

it("the pre-release form, wrapped or not, becomes today's, which stays as it is", () => {
  fc.assert(
    fc.property(word, word, fc.boolean(), fc.boolean(), (name, variable, flag, isWrapped) => {
      const old = {
        name,
        version_detail: { version: '1.0.0' },
        packages: [
          {
            registry_name: flag ? 'docker' : 'npm',
            name,
            version: 'latest',
            package_arguments: [{ value: `{${variable}}`, variables: { [variable]: { is_secret: flag } } }],
          },
        ],
        remotes: [{ transport_type: flag ? 'sse' : 'streamable', url: 'https://a.invalid', headers: null }],
        _meta: { [variable]: { [name]: null } },
      };
      const today = {
        name,
        version: '1.0.0',
        packages: [
          {
            registryType: flag ? 'oci' : 'npm',
            identifier: name,
            transport: { type: 'stdio' },
            packageArguments: [
              { type: 'positional', value: `{${variable}}`, variables: { [variable]: { isSecret: flag } } },
            ],
          },
        ],
        remotes: [{ type: flag ? 'sse' : 'streamable-http', url: 'https://a.invalid' }],
        _meta: old._meta,
      };
      for (const form of [old, today]) expect(upgradeServer(isWrapped ? { server: form } : form).server).toEqual(today);
    }),
    RUNS,
  );
});

it("Docker's placeholders reach a client's settings as variables", () => {
  const part = fc.tuple(
    fc.constantFrom('{{a.%}}', '{{ a.b.% }}', '{{%|volume}}', '${%}'),
    word,
    fc.constantFrom('', ':/'),
  );
  fc.assert(
    fc.property(fc.array(part), (parts) => {
      const value = parts.map(([form, name, after]) => form.replace('%', name) + after).join('');
      const server = fromDockerCatalog({ name: 'a', image: 'a/b', config: { env: [{ name: 'A', value }] } }, []);
      expect(clientConfigOf(ServerJson.parse(server))?.env).toEqual({
        A: parts.map(([, name, after]) => `\${${name.toUpperCase()}}${after}`).join(''),
      });
    }),
    RUNS,
  );
});

it('members of the wrong type are left for the schema to refuse, in every catalog format', () => {
  const key = fc.constantFrom(
    ...'name server packages remotes transport repository url _meta image remote headers run env config secrets command tools arguments env_vars args'.split(
      ' ',
    ),
  );
  const { object } = fc.letrec<{ object: Record<string, unknown>; value: unknown }>((tie) => ({
    object: fc.dictionary(key, tie('value'), { maxKeys: 5, noNullPrototype: true }),
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, 1, true, '', '{{a}}', 'https://a.invalid'),
      tie('object'),
      fc.array(tie('value'), { maxLength: 2 }),
    ),
  }));
  fc.assert(
    fc.property(object, (entry) => {
      const before = structuredClone(entry);
      for (const listed of [entry, fromDockerCatalog(entry, entry.tools), fromToolHiveLegacy('a', entry)]) {
        const { data } = ServerJson.safeParse(upgradeServer(listed).server);
        if (data) expect(ServerJson.parse(upgradeServer(data).server)).toEqual(data);
      }
      expect(entry).toEqual(before);
    }),
    RUNS,
  );
});
