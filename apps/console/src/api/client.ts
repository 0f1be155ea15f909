import createClient from 'openapi-fetch';
import type { paths } from '../generated/api.js';

const PROOF_KEY = 'capstan.session';

export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The session's other half. The cookie, which no script can read, is useless without it. */
export function keepProof(proof: string | undefined): void {
  if (proof === undefined) localStorage.removeItem(PROOF_KEY);
  else localStorage.setItem(PROOF_KEY, proof);
}

export const sessionHeaders = (): Record<string, string> => ({
  'capstan-session': localStorage.getItem(PROOF_KEY) ?? '',
});

/** Every failure becomes an `ApiError` whose message can be shown. */
export async function send(request: Request): Promise<Response> {
  for (const [name, value] of Object.entries(sessionHeaders())) request.headers.set(name, value);
  const response = await fetch(request).catch(() => {
    throw new ApiError(0, 'Capstan cannot be reached. Check that it is running.');
  });
  if (response.ok) return response;
  const { detail, error } = (await response.json().catch(() => ({}))) as { detail?: string; error?: unknown };
  throw new ApiError(
    response.status,
    detail ?? (typeof error === 'string' ? error : `The server answered ${response.status}.`),
  );
}

export const api = createClient<paths>({ fetch: send });

type JsonOf<Operation> = Operation extends { responses: { 200: { content: { 'application/json': infer Body } } } }
  ? Body
  : never;
export type Got<Path extends keyof paths> = JsonOf<paths[Path]['get']>;
export type Posted<Path extends keyof paths> = JsonOf<paths[Path]['post']>;
export type ItemOf<Path extends keyof paths> = Got<Path> extends { items: (infer Item)[] } ? Item : never;
export type BodyOf<Path extends keyof paths, Method extends 'post' | 'put'> = paths[Path][Method] extends {
  requestBody: { content: { 'application/json': infer Body } };
}
  ? Body
  : never;
