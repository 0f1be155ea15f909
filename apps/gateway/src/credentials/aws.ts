import type { BackendAuth, Identity } from '@capstan/api';
import { matchesClaims } from '@capstan/runtime';
import aws4 from 'aws4';
import type { Fetch } from '../backends/provider.js';
import { postForm, TokenRefused } from './token-endpoint.js';

type Aws = Extract<BackendAuth, { type: 'aws-sts' }>;

const elementOf = (xml: string, name: string): string | undefined =>
  new RegExp(`<${name}>\\s*([^<\\s]+)\\s*</${name}>`).exec(xml)?.[1];

// STS gives these passing troubles the status 400.
const codeIn = (xml: string): string | undefined =>
  elementOf(xml, 'Code')?.match(/^(?!Throttling|IDPCommunicationError|RequestLimitExceeded).+/)?.[0];

export const roleOf = ({ roles }: Aws, { claims }: Identity): string | undefined =>
  roles.find((role) => matchesClaims(claims, role.claims))?.arn;

/** Trades the caller's token for a role's keys, and returns what signs requests with them. */
export async function assumeRole(
  fetch: Fetch,
  auth: Aws,
  identity: Identity,
  token: string,
): Promise<{ seconds: number; headersFor: (url: URL, init: RequestInit) => Record<string, string> }> {
  const { region, service, stsUrl = `https://sts.${region}.amazonaws.com/` } = auth;
  const RoleArn = roleOf(auth, identity);
  if (!RoleArn) throw new TokenRefused("The caller's claims map to no role.");
  const RoleSessionName = identity.subject
    .replace(/[^\w+=,.@-]/g, '-')
    .padEnd(2, '-')
    .slice(0, 64);
  const xml = await postForm(
    fetch,
    stsUrl,
    { Action: 'AssumeRoleWithWebIdentity', Version: '2011-06-15', RoleArn, RoleSessionName, WebIdentityToken: token },
    {},
    codeIn,
  );
  const [accessKeyId, secretAccessKey, sessionToken, expiry = ''] = [
    'AccessKeyId',
    'SecretAccessKey',
    'SessionToken',
    'Expiration',
  ].map((name) => elementOf(xml, name));
  if (!accessKeyId || !secretAccessKey) throw new Error("STS's answer holds no credentials.");
  return {
    seconds: (Date.parse(expiry) - Date.now()) / 1000 || 900,
    headersFor({ host, pathname, search }, { method = 'GET', body, headers }) {
      const type = new Headers(headers).get('content-type');
      const request = {
        host,
        path: pathname + search,
        method,
        region,
        service,
        body: typeof body === 'string' ? body : undefined,
        headers: type ? { 'Content-Type': type } : {},
      };
      const signed = aws4.sign(request, { accessKeyId, secretAccessKey, sessionToken }).headers ?? {};
      return Object.fromEntries(
        Object.entries(signed)
          .filter(([name]) => /^(?:authorization|x-amz-)/i.test(name))
          .map(([name, value]) => [name, String(value)]),
      );
    },
  };
}
