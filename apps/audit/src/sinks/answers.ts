import { isWebPage } from '@capstan/outbound';
import type { Answer, Destination } from './adapters/adapter.js';

const isFilled = (value: unknown): boolean =>
  typeof value === 'object' && value !== null ? Object.keys(value).length > 0 : Boolean(value);

/** Whether a status, code or message is one that a receiver sends with a success. */
const isAffirmative = (value: unknown): boolean =>
  !isFilled(value) ||
  /^(?:2\d\d|0|true|ok|success(?:ful)?|accepted)\.?$/i.test(JSON.stringify(value).replaceAll('"', ''));

export function toAnswer(bytes: Buffer): Answer {
  try {
    const value: unknown = JSON.parse(bytes.toString().replace(/^\uFEFF/, ''));
    const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
    return { bytes, json: isObject ? value : undefined };
  } catch {
    return { bytes, json: undefined };
  }
}

/**
 * Extracts a collector's error message. Only known members are read, or a sink could be used to read any internal page.
 */
export function reasonIn({ json = {} }: Answer): string {
  const [first] = [json.errors].flat();
  const { detail, title } = Object(first) as Partial<Record<string, unknown>>;
  return [json.message, json.text, first, detail, title].find((each) => typeof each === 'string') ?? '';
}

/** The error for a 2xx answer that is not the acknowledgement of `receiver`'s protocol. */
export function notAcknowledged(answer: Answer, receiver: string, destination: Destination): Error {
  if (isWebPage(answer.bytes)) return new Error('It answered with a web page, probably the login page of a proxy.');
  const reason = destination.redact(reasonIn(answer));
  return new Error(`It did not acknowledge as ${receiver} does${reason && `: ${reason}`}.`);
}

/** For protocols whose acknowledgement is empty: throws unless the body is nothing, or JSON that reports no error. */
export function checkAccepted(answer: Answer, receiver: string, destination: Destination): void {
  const { bytes, json } = answer;
  const isAccepted = json
    ? ![json.error, json.errors].some(isFilled) &&
      ![json.ok, json.success].includes(false) &&
      [json.code, json.status, json.message].every(isAffirmative)
    : bytes.toString().trim() === '';
  if (!isAccepted) throw notAcknowledged(answer, receiver, destination);
}
