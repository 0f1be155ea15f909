/** The plugin that gives each request to a model proxy the user's Capstan credential. `urls` is by OpenCode's provider. */
export const proxyPluginSource = (
  urls: Record<string, string>,
  [program, ...args]: string[],
): string => `// Written by "capstan hooks install --managed". It signs requests to Capstan's model proxies.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const KEPT_MS = 30000;
let saved;
async function token() {
  if (!saved || Date.now() - saved.at > KEPT_MS) {
    const { stdout } = await promisify(execFile)(${JSON.stringify(program)}, ${JSON.stringify(args)}, { timeout: 20000 });
    saved = { token: stdout.trim(), at: Date.now() };
  }
  return saved.token;
}

const fetchFrom = (base) => async (url, init) => {
  if (!String(url).startsWith(base + '/')) throw new Error('Models are reached only through ' + base);
  const headers = new Headers(init?.headers);
  for (const name of ['x-api-key', 'x-goog-api-key']) headers.delete(name);
  headers.set('authorization', 'Bearer ' + (await token()));
  return fetch(url, { ...init, headers });
};

export default {
  id: 'capstan-model-proxy',
  server: async () => ({
    async config({ provider }) {
      for (const [id, base] of Object.entries(${JSON.stringify(urls)})) provider[id].options.fetch = fetchFrom(base);
    },
  }),
};
`;
