import { CapstanClient, type ApiRequest } from '@capstan/client';

const PROOF_KEY = 'capstan.session';

export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Stores or clears the session proof. The server accepts the HttpOnly session cookie only with this value in a header. */
export function saveProof(proof: string | undefined): void {
  if (proof === undefined) localStorage.removeItem(PROOF_KEY);
  else localStorage.setItem(PROOF_KEY, proof);
}

export const sessionHeaders = (): Record<string, string> => ({
  'capstan-session': localStorage.getItem(PROOF_KEY) ?? '',
});

/** Sends a request with the session header. Every failure becomes an `ApiError` with a message for the user. */
async function send(url: URL, request: ApiRequest): Promise<Response> {
  const response = await fetch(url, { ...request, headers: { ...request.headers, ...sessionHeaders() } }).catch(() => {
    throw new ApiError(0, 'Capstan cannot be reached. Check that it is running.');
  });
  if (response.ok) return response;
  const { detail, error } = (await response.json().catch(() => ({}))) as { detail?: string; error?: unknown };
  throw new ApiError(
    response.status,
    detail ?? (typeof error === 'string' ? error : `The server answered ${response.status}.`),
  );
}

export const api: CapstanClient = new CapstanClient({ url: location.origin, send });
