import type { BackendAuth } from '@capstan/api';
import { z } from 'zod';
import type { Fetch } from '../backends/provider.js';
import { postForm } from './token-endpoint.js';

type Client = Exclude<BackendAuth, { type: 'aws-sts' }>;

const Tokens = z.object({
  access_token: z.string().regex(/^[\x21-\x7e]+$/),
  expires_in: z.coerce.number().positive().catch(300),
  refresh_token: z.string().nullish(),
});
export type Tokens = z.output<typeof Tokens>;

function parse(answer: string): unknown {
  try {
    return JSON.parse(answer);
  } catch {
    return undefined;
  }
}

// Accepts only snake_case codes: a proxy's `{"error": "Bad Request"}` is no OAuth error code.
const codeIn = (answer: string): string | undefined =>
  z.object({ error: z.string().regex(/^[a-z]+(?:_[a-z]+)+$/) }).safeParse(parse(answer)).data?.error;

export async function requestTokens(fetch: Fetch, client: Client, grant: Record<string, string>): Promise<Tokens> {
  const { tokenUrl, clientId, clientSecret, clientAuth, scopes, audience, resource } = client;
  const isBasic = clientSecret !== undefined && clientAuth === 'basic';
  const basic = Buffer.from([clientId, clientSecret ?? ''].map(encodeURIComponent).join(':')).toString('base64');
  const form = {
    ...grant,
    scope: scopes?.join(' '),
    audience,
    resource,
    ...(isBasic ? {} : { client_id: clientId, client_secret: clientSecret }),
  };
  const headers = { accept: 'application/json', ...(isBasic ? { authorization: `Basic ${basic}` } : {}) };
  const tokens = Tokens.safeParse(parse(await postForm(fetch, tokenUrl, form, headers, codeIn))).data;
  if (!tokens) throw new Error("The token endpoint's answer holds no access token.");
  return tokens;
}
